# Phan et al. 2018, with the triangular filter bank.
defaults:
  - /shared/phan@phases.main
  - _self_

name: onemax_cnn
scaling: training
network:
  _target_: vigilab.networks.onemax.OneMaxCnn
  n_bands: 20
  widths: [3, 5, 7]
  n_filters: 1000
  dropout: 0.2
  standardise: true  # standardise each frequency bin before the filter bank
