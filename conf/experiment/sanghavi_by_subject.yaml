# @package _global_
# Sanghavi et al. without the leak: the paper's shares divide subjects instead of windows.
defaults:
  - /shared/paper_sanghavi@paper
  - override /data: sleepedf_sc
  - override /split: holdout
  - override /model: spectrotemporalnet

data:
  trim: none
split:
  test_size: 0.15
  val_size: 0.34
