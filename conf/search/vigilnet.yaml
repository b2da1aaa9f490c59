# A search space for model=vigilnet.
defaults:
  - /shared/search@_here_
  - _self_

name: vigilnet
space:
  lr: {key: model.phases.main.optimizer.lr, low: 0.0005, high: 0.01, log: true}
  weight_decay: {key: model.phases.main.optimizer.weight_decay, low: 0.001, high: 0.3, log: true}
  dropout: {key: model.network.dropout, low: 0.0, high: 0.5, step: 0.05}
  context: {key: model.network.context, choices: [32, 64, 96]}
