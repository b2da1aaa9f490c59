# Leaky: windows dealt at random, with every subject on every side.
defaults:
  - /shared/split@_here_
  - _self_

_target_: vigilab.data.splits.RandomWindows
name: random_windows
test_size: 0.15
