# A search space for any neural network.
defaults:
  - /shared/search@_here_
  - _self_

name: optimiser
space:
  lr: {key: model.phases.main.optimizer.lr, low: 0.00003, high: 0.01, log: true}
  batch_size: {key: batch_size, choices: [8, 16, 32, 64]}
  balance: {key: balance, choices: [none, weights, batches]}
