# One fold of named subjects.
defaults:
  - /shared/split@_here_
  - _self_

_target_: vigilab.data.splits.Fixed
name: fixed
test: null
val: null  # null draws the validation subjects
train: null  # null takes all the other subjects
