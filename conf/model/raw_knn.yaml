# A baseline of Cho et al. 2019, on raw windows.
name: raw_knn
task: stress
scaling: training
network:
  _target_: vigilab.networks.classical.RawSamples
  form: neighbours
phases:
  main:
    estimator: {_target_: sklearn.neighbors.KNeighborsClassifier, n_neighbors: 5}
