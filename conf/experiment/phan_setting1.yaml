# @package _global_
# Phan et al. 2018, Setting 1. model=onemax_cnn gives the triangular bank.
defaults:
  - override /data: sleepedf_sc
  - override /split: loso
  - override /model: onemax_cnn_learned

data:
  trim: in_bed
split:
  val_size: 4
