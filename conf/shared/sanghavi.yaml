# How Sanghavi et al. train a base learner.
defaults:
  - /shared/phase@_here_
  - _self_

epochs: 20
batch_size: 16
optimizer: {lr: 0.0005, amsgrad: true}
scheduler: {_target_: torch.optim.lr_scheduler.ExponentialLR, gamma: 0.95}
penalty: {layers_named: head, l1: 0.001, l2: 0.001}
monitor: accuracy
