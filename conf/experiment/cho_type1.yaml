# @package _global_
# Cho et al. 2019, Type I: driving, from scratch.
defaults:
  - override /data: drivedb
  - override /split: kfold
  - override /model: stress_cnn

split:
  k: 10

# What the report shows beside our figures. The first entry whose `when` fits is taken.
paper:
  name: Cho et al. 2019, Type I
  protocol: 14 drives; means over 10 folds, with the epoch picked on test data.
  figures:
    - {when: {model: stress_cnn, window_s: 10}, auroc: 0.938, f1: 0.922, sensitivity: 0.93, specificity: 0.854}
    - {when: {model: stress_cnn, window_s: 30}, auroc: 0.924, f1: 0.922, sensitivity: 0.949, specificity: 0.788}
    - {when: {model: stress_cnn, window_s: 60}, auroc: 0.857, f1: 0.901, sensitivity: 0.923, specificity: 0.755}
