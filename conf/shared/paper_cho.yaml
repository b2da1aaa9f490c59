# What the three types of Cho et al. 2019 share.
defaults:
  - /shared/paper@_here_
  - _self_

mean_over: fold
as_written:
  protocol:
    overrides: [split.val_size=0, split.pick_on=test]
  scaling:
    when: {model: [stress_cnn, raw_tree, raw_knn, raw_logistic, raw_forest, raw_svm]}
    overrides: [model.scaling=all]
  network:
    when: {model: stress_cnn}
    overrides: [model.network.init=he]
  baselines:
    when: {model: [raw_tree, raw_knn, raw_logistic, raw_forest, raw_svm, hrv]}
    overrides: [split.pick_on=val]  # these models have no epoch to pick
