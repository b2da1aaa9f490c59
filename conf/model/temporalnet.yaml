# Sanghavi et al.: the base learner on the waveform.
defaults:
  - /shared/sanghavi@phases.main
  - _self_

name: temporalnet
scaling: recording
network:
  _target_: vigilab.networks.temporalnet.TemporalNet
  width: 16
  dilations: [2, 4, 8, 16, 32, 64, 128, 256, 512]
  min_max: window  # or timestep, which scales each step by its range over the training windows
  centred: true
  gain: 8
  block_opening: false  # a convolution of width 2 ahead of each block
  batch_norm: true
  init: own  # or torch, glorot, he
