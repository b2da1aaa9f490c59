# Sleep-EDF Expanded: sleepedf_sc and sleepedf_st together, 61 nights.
defaults:
  - sleepedf_sc
  - _self_

name: sleepedf_all
studies: [cassette20, telemetry]
