# ISRUC-Sleep: 126 nights of 118 people.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.isruc.Isruc
name: isruc
channel: C3-A2  # or C4-A1, F3-A2, F4-A1, O1-A2, O2-A1
subgroups: [I, II, III]
scorer: 1  # or 2
stage_codes: 0:W,1:N1,2:N2,3:N3,5:REM
