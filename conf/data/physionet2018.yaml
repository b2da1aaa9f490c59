# The 2018 Challenge: 994 patients.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.physionet2018.Physionet2018
name: physionet2018
channel: C3-M2  # or C4-M1, F3-M2, F4-M1, O1-M2, O2-M1
url: https://physionet.org/files/challenge-2018/1.0.0
