# A baseline of Cho et al. 2019, on raw windows.
name: raw_svm
task: stress
scaling: training
network:
  _target_: vigilab.networks.classical.RawSamples
  form: support_vectors
phases:
  main:
    estimator: {_target_: sklearn.svm.SVC, C: 1.0}
