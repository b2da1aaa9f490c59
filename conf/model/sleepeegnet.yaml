# Mousavi et al. 2019.
defaults:
  - /shared/phase@phases.main
  - _self_

name: sleepeegnet
scaling: recording
network:
  _target_: vigilab.networks.seq2seq.Seq2Seq
  context: 10
  hidden: 128
  layers: 2
  attention: 64
  near_attention: true  # each window's attention starts out near that window
  embedding: 10
  dropout: 0.5
  init: own  # or torch, glorot, he
phases:
  main:
    module: {_target_: vigilab.training.special.TeacherForcing, share: 0.5}
    epochs: 120
    batch_size: 20
    optimizer: {_target_: torch.optim.RMSprop, lr: 0.001, alpha: 0.9, weight_decay: 0.001}
    # TensorFlow's RMSProp starts with small steps. Torch's starts with large steps, so we warm up.
    scheduler: {_target_: vigilab.training.schedules.warmup, steps: 150}
    loss: msfe
    balance: smote
