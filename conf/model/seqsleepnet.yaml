# Phan et al. 2019.
defaults:
  - /shared/phase@phases.main
  - _self_

name: seqsleepnet
scaling: recording
network:
  _target_: vigilab.networks.seqsleepnet.SeqSleepNet
  context: 20
  n_filters: 32
  hidden: 64
  attention: 64
  dropout: 0.25
  cell: lstm  # or gru
phases:
  main:
    # Each epoch cuts the nights at other places, so 20 epochs equal one of the paper's ten passes.
    epochs: 200
    batch_size: 32
    optimizer: {lr: 0.0001}
    penalty: {layers_named: [frames, attention, sequence, head], l2: 0.000015625}  # 0.001 / 2 / 32
    monitor: accuracy
