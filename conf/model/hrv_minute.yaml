# Logistic regression on the heart rate, SDNN and RMSSD of corrected beats, over up to a minute.
name: hrv_minute
task: stress
scaling: recording
network:
  _target_: vigilab.networks.hrv_minute.HrvMinute
  form: linear
  standardise: true
phases:
  main:
    estimator: {_target_: sklearn.linear_model.LogisticRegression, C: 1.0}
    balance: weights
