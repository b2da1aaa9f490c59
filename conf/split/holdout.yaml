# One fold that tests on 30% of the subjects.
defaults:
  - /shared/split@_here_
  - _self_

_target_: vigilab.data.splits.Holdout
name: holdout
test_size: 0.3
