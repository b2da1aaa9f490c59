# A leaky split: windows are dealt at random, so every subject is in training, validation and test.
defaults:
  - /shared/split@_here_
  - _self_

_target_: vigilab.data.splits.RandomWindows
name: random_windows
test_size: 0.15
