# @package _global_
# Sanghavi et al. The split is leaky: every subject has windows in both training and test.
defaults:
  - /shared/paper_sanghavi@paper
  - override /data: sleepedf_sc
  - override /split: random_windows
  - override /model: spectrotemporalnet

data:
  trim: none
split:
  test_size: 0.15
  val_size: 0.34
