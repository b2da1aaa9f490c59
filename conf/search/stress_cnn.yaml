# A search space for model=stress_cnn.
defaults:
  - /shared/search@_here_
  - _self_

name: stress_cnn
metric: auroc
space:
  lr: {key: model.phases.main.optimizer.lr, low: 0.0001, high: 0.01, log: true}
  dropout: {key: model.network.dropout, low: 0.0, high: 0.5, step: 0.1}
  balance: {key: balance, choices: [none, weights]}
