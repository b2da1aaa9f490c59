# @package _global_
# Cho et al. 2019, Type III: pretrain on driving, then retrain stage 8 and a new classifier.
defaults:
  - /shared/paper_cho@paper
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

paper:
  name: Cho et al. 2019, Type III
  protocol: The authors' private arithmetic set, not eegmat; means over 10 folds, with the epoch picked on test data.
  figures:
    - {when: {model: stress_cnn, window_s: 10}, auroc: 0.761, f1: 0.752, sensitivity: 0.787, specificity: 0.696, accuracy: 0.6971}
    - {when: {model: stress_cnn, window_s: 30}, auroc: 0.807, f1: 0.815, sensitivity: 0.83, specificity: 0.797, accuracy: 0.7213}
    - {when: {model: stress_cnn, window_s: 60}, auroc: 0.835, f1: 0.826, sensitivity: 0.82, specificity: 0.845, accuracy: 0.795}
  counts:
    - {subjects: 17, pretraining_subjects: 14}
    - {when: {window_s: 10}, windows: 2040}
    - {when: {window_s: 30}, windows: 680}
    - {when: {window_s: 60}, windows: 340}
  notes:
    - text: The paper's arithmetic set is private. eegmat takes its place.
    - text: >-
        The whole of drivedb gives us 12 drivers, where the paper counts 14: drive02 and drive04 have
        ambiguous markers, drive14 repeats drive13, and drive17a and drive17b are one driver.
    - text: >-
        The paper starts from one of its Type I models, and does not say which. We pretrain once on
        all drivers, of whom 15% validate.
  as_written:
    frozen_stages:
      overrides: [frozen_dropout=true]  # the paper holds only the variables constant
