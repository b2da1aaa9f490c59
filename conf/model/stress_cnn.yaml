# Cho et al. 2019.
defaults:
  - /shared/phase@phases.main
  - _self_

name: stress_cnn
task: stress
scaling: training
network:
  _target_: vigilab.networks.stress_cnn.StressCnn
  stages: 8
  kernel: 16  # the width of a filter
  filters: 8  # in the first two stages; they double every second stage
  dropout: 0.3
  init: own  # or torch, glorot, he
phases:
  main:
    epochs: 10
    batch_size: 64
    optimizer: {lr: 0.001}
    scheduler: {_target_: torch.optim.lr_scheduler.StepLR, step_size: 5, gamma: 0.1}
    monitor: accuracy
