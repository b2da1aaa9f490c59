# A fold for each subject.
defaults:
  - /shared/split@_here_
  - _self_

_target_: vigilab.data.splits.LeaveOneOut
name: loso
