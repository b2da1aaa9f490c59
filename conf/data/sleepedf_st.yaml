# Sleep-EDF Expanded: the 22 placebo nights of the telemetry study.
defaults:
  - sleepedf_sc
  - _self_

name: sleepedf_st
studies: [telemetry]
