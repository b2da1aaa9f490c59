# Sleep-EDF Expanded: all 78 cassette subjects, 153 nights.
defaults:
  - sleepedf_sc
  - _self_

name: sleepedf_sc78
studies: [cassette]
