# Sleep-EDF Expanded: cassette subjects 0-19, 39 nights.
defaults:
  - /shared/sleep@_here_
  - _self_

_target_: vigilab.corpora.published.sleepedf.SleepEdf
name: sleepedf_sc
studies: [cassette20]
first_night: false  # true takes only each subject's first night
channel: Fpz-Cz  # or Pz-Oz
trim: wake30
url: https://physionet.org/files/sleep-edfx/1.0.0
