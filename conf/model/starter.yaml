# The starter model's network. init_from=starter adds its weights.
defaults:
  - /shared/phase@phases.main
  - _self_

name: starter
task: sleep
scaling: microvolts
network:
  _target_: vigilab.networks.bandnet.BandNet
  context: 1200
  members: [recurrent, dilated, recurrent, dilated]
  width: 56
phases:
  main:
    epochs: 25
    batch_size: 4
    optimizer: {_target_: torch.optim.AdamW, lr: 0.005, weight_decay: 0.05}
    scheduler: {_target_: vigilab.training.schedules.warmup_cosine}
    clip: 2.0
    pick_after: 0.6
    module:
      _target_: vigilab.training.special.CutsAndMontages
