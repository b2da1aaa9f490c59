# Each subject is tested in one of k folds.
defaults:
  - /shared/split@_here_
  - _self_

_target_: vigilab.data.splits.KFold
name: kfold
k: 5
