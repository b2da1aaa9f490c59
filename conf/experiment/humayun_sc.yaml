# @package _global_
# Humayun et al. 2019, SC-task.
defaults:
  - override /data: sleepedf_sc
  - override /split: fixed
  - override /model: resnet34

data:
  trim: none
split:
  test: [SC07, SC08, SC09, SC10, SC11, SC12]
