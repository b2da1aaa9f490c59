# @package _global_
# Lekah et al.'s course project. model=cnn_only and model=sleepeegnet give its other models.
defaults:
  - override /data: sleepedf_sc78
  - override /split: kfold
  - override /model: cnn_seq2seq

split:
  k: 20

# What the report shows beside our figures. The first entry whose `when` fits is taken.
paper:
  name: Lekah et al.'s course project, and SleepEEGNet (Mousavi et al. 2019)
  protocol: The project used 10 recordings and stayed at chance. SleepEEGNet used 20 subjects, folds by recording, and a checkpoint picked on test data.
  figures:
    - {when: {model: cnn_only}, macro_f1: 0.201}
    - {when: {model: cnn_seq2seq}, macro_f1: 0.202}
    - {when: {model: sleepeegnet}, accuracy: 0.843, macro_f1: 0.797, kappa: 0.79}
