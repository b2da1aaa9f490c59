# Lekah et al.'s course project: its third model, with an embedding and GRUs.
defaults:
  - /shared/phase@phases.main
  - _self_

name: gru_seq2seq
scaling: recording
network:
  _target_: vigilab.networks.plain_seq2seq.PlainSeq2Seq
  context: 10
  hidden: 128
  layers: 1
  cell: gru
  bidirectional: true
  embedding: 128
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
