# A baseline of Cho et al. 2019, on raw windows.
name: raw_tree
task: stress
scaling: training
network:
  _target_: vigilab.networks.classical.RawSamples
  form: trees
phases:
  main:
    estimator: {_target_: sklearn.tree.DecisionTreeClassifier}
