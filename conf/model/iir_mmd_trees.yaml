# The baseline of Humayun et al. 2019: Aboalayon's band features under balanced bagging.
name: iir_mmd_trees
task: sleep
scaling: none  # the band features are in microvolts
network:
  _target_: vigilab.networks.classical.IirMmd
  form: trees
phases:
  main:
    estimator: {_target_: imblearn.ensemble.BalancedBaggingClassifier, n_estimators: 71}
