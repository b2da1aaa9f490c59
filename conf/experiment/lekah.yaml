# @package _global_
# Lekah et al.'s course project. model=cnn_only and model=sleepeegnet give its other models.
defaults:
  - override /data: sleepedf_sc78
  - override /split: kfold
  - override /model: cnn_seq2seq

split:
  k: 20
