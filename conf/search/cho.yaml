# The search of Cho et al. 2019 for model=stress_cnn: its depth, and its filters' width and number.
# The paper gives the range of the stages only.
defaults:
  - /shared/search@_here_
  - _self_

name: cho
metric: accuracy
space:
  stages: {key: model.network.stages, low: 1, high: 8}
  kernel: {key: model.network.kernel, choices: [4, 8, 16, 32]}
  filters: {key: model.network.filters, choices: [4, 8, 16]}
