# Phan et al. 2018: a DNN learns the filter bank from 2 s frames, then the CNN trains behind it.
defaults:
  - /shared/phan@phases.bank
  - onemax_cnn
  - _self_

name: onemax_cnn_learned
network:
  learned: true
phases:
  bank:
    part: frames
    module: {_target_: vigilab.training.special.FrameLevel}
    passes: 29  # each pass takes one of a window's 29 frames
    optimizer: {weight_decay: 0}
    monitor: last
  main:
    freeze: frames
