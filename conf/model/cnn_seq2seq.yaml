# A one-layer SleepEEGNet. experiment=lekah as_written=true swaps in Lekah et al.'s own model.
defaults:
  - /shared/phase@phases.main
  - _self_

name: cnn_seq2seq
scaling: recording
network:
  _target_: vigilab.networks.seq2seq.Seq2Seq
  context: 10
  hidden: 128
  layers: 1
  dropout: 0.5
  init: own  # or torch, glorot, he
phases:
  main:
    module: {_target_: vigilab.training.special.TeacherForcing, share: 0.5}
    epochs: 10
    batch_size: 20
    optimizer: {lr: 0.001}
    scheduler: {_target_: vigilab.training.schedules.warmup_cosine}
    balance: weights
    clip: 5.0
