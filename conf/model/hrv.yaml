# Logistic regression on heart rate, SDNN and RMSSD.
name: hrv
task: stress
scaling: recording
network:
  _target_: vigilab.networks.classical.Hrv
  form: linear
  standardise: true
phases:
  main:
    estimator: {_target_: sklearn.linear_model.LogisticRegression, C: 1.0}
    balance: weights
