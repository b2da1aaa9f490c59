# @package _global_
# Humayun et al. 2019, RS-task: cassette and telemetry together.
defaults:
  - override /data: sleepedf_all
  - override /split: fixed
  - override /model: resnet34

data:
  trim: none
  classes: 6
split:
  test: [SC04, SC05, SC08, SC12, SC13, SC15, SC16, ST02, ST04, ST06, ST12, ST18, ST21]

# What the report shows beside our figures. The first entry whose `when` fits is taken.
paper:
  name: Humayun et al. 2019, RS-task
  protocol: Untrimmed, one test split, with the checkpoint picked on test accuracy.
  figures:
    - {when: {model: resnet34, classes: 6}, accuracy: 0.888}
    - {when: {model: iir_mmd_trees, classes: 6}, accuracy: 0.838}
