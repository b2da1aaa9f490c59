# vigilab's network for raw ECG.
defaults:
  - /shared/phase@phases.main
  - _self_

name: pulsenet
task: stress
scaling: recording
network:
  _target_: vigilab.networks.pulsenet.PulseNet
  filters: 6
phases:
  main:
    epochs: 6
    batch_size: 32
    optimizer: {lr: 0.02}
    scheduler: {_target_: vigilab.training.schedules.warmup_cosine}
    lr_scales: {filters: 0.05}
    balance: weights
    monitor: last  # an epoch picked on a few validation subjects does worse than the last epoch
