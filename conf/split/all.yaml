# A final model: nobody is tested.
defaults:
  - /shared/split@_here_
  - _self_

_target_: vigilab.data.splits.All
name: all
