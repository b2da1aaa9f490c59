# @package _global_
# Humayun et al. 2019, SC-task.
defaults:
  - override /data: sleepedf_sc
  - override /split: fixed
  - override /model: resnet34

data:
  trim: none
split:
  test: [SC07, SC08, SC09, SC10, SC11, SC12]

# What the report shows beside our figures. The first entry whose `when` fits is taken.
paper:
  name: Humayun et al. 2019, SC-task
  protocol: Untrimmed, one test split, with the checkpoint picked on test accuracy.
  figures:
    - {when: {model: resnet34, classes: 5}, accuracy: 0.914}
    - {when: {model: resnet34, classes: 6}, accuracy: 0.901}
    - {when: {model: iir_mmd_trees, classes: 6}, accuracy: 0.843}
