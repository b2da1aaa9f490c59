defaults:
  - /shared/phase@phases.main
  - _self_

name: vigilnet
scaling: recording
network:
  _target_: vigilab.networks.vigilnet.VigilNet
  context: 64
  width: 48
  hidden: 64
  dropout: 0.15
  view_dropout: 0.3
phases:
  main:
    epochs: 25
    batch_size: 4
    optimizer: {_target_: torch.optim.AdamW, lr: 0.003, weight_decay: 0.05}
    scheduler: {_target_: vigilab.training.schedules.warmup_cosine}
    clip: 2.0
    average: 0.15
    pick_after: 0.6  # a few validation subjects can favour a barely trained epoch by luck
    augment:
      roll: {_target_: vigilab.data.augment.Roll, share: 0.1}
      gain: {_target_: vigilab.data.augment.Gain, factor: 1.5, flip: true}
      equalise: {_target_: vigilab.data.augment.Equalise, decibels: 1.0}
