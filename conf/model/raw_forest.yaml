# A baseline of Cho et al. 2019, on raw windows.
name: raw_forest
task: stress
scaling: training
network:
  _target_: vigilab.networks.classical.RawSamples
  form: trees
phases:
  main:
    estimator: {_target_: sklearn.ensemble.RandomForestClassifier, n_estimators: 100}
