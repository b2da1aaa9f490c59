# Eldele et al. 2021, in braindecode's version.
defaults:
  - /shared/phase@phases.main
  - _self_

name: attnsleep
scaling: none
network:
  _target_: vigilab.networks.adapter.Adapter
  module:
    _target_: braindecode.models.AttnSleep
    sfreq: 100
  resize: 3000  # the network's sizes fit only 30 s at 100 Hz
phases:
  main:
    epochs: 100
    batch_size: 128
    optimizer: {lr: 0.001, weight_decay: 0.001, amsgrad: true}
    scheduler: {_target_: torch.optim.lr_scheduler.MultiStepLR, milestones: [10], gamma: 0.1}
    # Weights from the paper's formula on Sleep-EDF's 20 subjects, scaled to a mean of 1.
    class_weights: {W: 0.95, N1: 2.29, N2: 0.95, N3: 0.64, REM: 0.95}
    monitor: accuracy
