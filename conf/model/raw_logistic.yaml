# A baseline of Cho et al. 2019, on raw windows.
name: raw_logistic
task: stress
scaling: training
network:
  _target_: vigilab.networks.classical.RawSamples
  form: linear
phases:
  main:
    estimator: {_target_: sklearn.linear_model.LogisticRegression, C: 1.0, max_iter: 2000}
