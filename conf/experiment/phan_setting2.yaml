# @package _global_
# Phan et al. 2018, Setting 2. model=onemax_cnn gives the triangular bank.
defaults:
  - override /data: sleepedf_sc
  - override /split: loso
  - override /model: onemax_cnn_learned

data:
  trim: wake30
split:
  val_size: 4
