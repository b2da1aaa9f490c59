# @package _global_
# Cho et al. 2019, Type II: mental arithmetic, from scratch.
defaults:
  - override /data: eegmat
  - override /split: kfold
  - override /model: stress_cnn

split:
  k: 10

# What the report shows beside our figures. The first entry whose `when` fits is taken.
paper:
  name: Cho et al. 2019, Type II
  protocol: The authors' private arithmetic set, not eegmat; means over 10 folds, with the epoch picked on test data.
  figures:
    - {when: {model: stress_cnn, window_s: 10}, auroc: 0.701, f1: 0.602, sensitivity: 0.552, specificity: 0.759}
    - {when: {model: stress_cnn, window_s: 30}, auroc: 0.766, f1: 0.755, sensitivity: 0.815, specificity: 0.665}
    - {when: {model: stress_cnn, window_s: 60}, auroc: 0.679, f1: 0.717, sensitivity: 0.76, specificity: 0.67}
