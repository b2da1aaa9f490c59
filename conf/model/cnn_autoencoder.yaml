# Lekah et al.'s course project: its second model, which decodes a whole sequence at once.
defaults:
  - /shared/phase@phases.main
  - _self_

name: cnn_autoencoder
scaling: recording
network:
  _target_: vigilab.networks.autoencoder.CnnAutoencoder
  context: 10
  hidden: 128
  dropout: 0.5
  init: own  # or torch, glorot, he
phases:
  main:
    epochs: 10
    batch_size: 20
    optimizer: {lr: 0.001}
    scheduler: {_target_: vigilab.training.schedules.warmup_cosine}
    balance: weights
    clip: 5.0
