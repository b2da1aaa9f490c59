# Perslev et al. 2021, in braindecode's version.
defaults:
  - /shared/phase@phases.main
  - _self_

name: usleep
scaling: recording
network:
  _target_: vigilab.networks.adapter.Adapter
  module:
    _target_: braindecode.models.USleep
    sfreq: 128  # sets only the kernels' width; 128 gives the paper's width of 9 at any data.rate
  context: 35
  clip: 20
phases:
  main:
    epochs: 100
    batch_size: 8
    optimizer: {lr: 0.001, amsgrad: true}
    scheduler: {_target_: vigilab.training.schedules.warmup_cosine}
    balance: batches
    monitor: macro_f1
