# Humayun et al. 2019.
defaults:
  - /shared/phase@phases.main
  - _self_

name: resnet34
scaling: recording
network:
  _target_: vigilab.networks.resnet34.ResNet34
  dropout: 0.5
phases:
  main:
    epochs: 30
    batch_size: 64
    optimizer: {lr: 0.001}
    scheduler: {_target_: torch.optim.lr_scheduler.StepLR, step_size: 10, gamma: 0.1}
    balance: weights
    monitor: accuracy
    norm_batches: 8
    augment:
      roll: {_target_: vigilab.data.augment.Roll, share: 0.15}
