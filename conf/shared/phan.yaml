# How Phan et al. 2018 train both their networks.
defaults:
  - /shared/phase@_here_
  - _self_

epochs: 200
batch_size: 200
optimizer: {lr: 0.0001, weight_decay: 0.0001}
balance: batches
monitor: accuracy
