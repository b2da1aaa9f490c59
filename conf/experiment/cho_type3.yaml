# @package _global_
# Cho et al. 2019, Type III: pretrain on driving, then retrain stage 8 and a new classifier.
defaults:
  - override /data: eegmat
  - override /data@pretrain: drivedb
  - override /split: kfold
  - override /model: stress_cnn

split:
  k: 10
pretrain:
  window_s: ${data.window_s}
  rate: ${data.rate}
  calibration_s: ${data.calibration_s}
retrain_from: stage8
new_head: true
loaded_lr_scale: 0.1
head_lr_scale: 0.1

# What the report shows beside our figures. The first entry whose `when` fits is taken.
paper:
  name: Cho et al. 2019, Type III
  protocol: The authors' private arithmetic set, not eegmat; means over 10 folds, with the epoch picked on test data.
  figures:
    - {when: {model: stress_cnn, window_s: 10}, auroc: 0.761, f1: 0.752, sensitivity: 0.787, specificity: 0.696}
    - {when: {model: stress_cnn, window_s: 30}, auroc: 0.807, f1: 0.815, sensitivity: 0.83, specificity: 0.797}
    - {when: {model: stress_cnn, window_s: 60}, auroc: 0.835, f1: 0.826, sensitivity: 0.82, specificity: 0.845}
