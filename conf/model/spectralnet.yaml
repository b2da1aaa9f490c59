# Sanghavi et al.: the base learner on colour spectrograms.
defaults:
  - /shared/sanghavi@phases.main
  - _self_

name: spectralnet
scaling: recording
network:
  _target_: vigilab.networks.spectralnet.SpectralNet
  widths: [16, 16, 32, 32, 32, 128]
  pool_stride: 1
  min_max: window  # or pixel, which also scales each pixel by its range over the training windows
  init: own  # or torch, glorot, he
