# @package _global_
# Sanghavi et al. 2021, with the same shares taken of subjects.
defaults:
  - override /data: sleepedf_sc
  - override /split: holdout
  - override /model: spectrotemporalnet

data:
  trim: none
split:
  test_size: 0.15
  val_size: 0.34
