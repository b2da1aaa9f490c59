# Supratak et al. 2017: the CNN trains alone on oversampled windows, and then the whole network
# trains on sequences.
defaults:
  - /shared/phase@phases.cnn
  - /shared/phase@phases.main
  - _self_

name: deepsleepnet
scaling: training
network:
  _target_: vigilab.networks.deepsleepnet.DeepSleepNet
  context: 25
  hidden: 512
  dropout: 0.5
  init: own  # or torch, glorot, he
phases:
  cnn:
    part: cnn
    epochs: 100
    batch_size: 100
    optimizer: {lr: 0.0001}
    balance: oversample
  main:
    epochs: 200
    batch_size: 10
    optimizer: {lr: 0.0001}
    lr_scales: {cnn: 0.01}
    freeze: cnn.head  # only the first phase uses this head
    clip: 10.0
