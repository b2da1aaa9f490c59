# @package _global_
# Sanghavi et al., with the same shares taken of subjects.
defaults:
  - override /data: sleepedf_sc
  - override /split: holdout
  - override /model: spectrotemporalnet

data:
  trim: none
split:
  test_size: 0.15
  val_size: 0.34

# What the report shows beside our figures. The first entry whose `when` fits is taken.
paper:
  name: Sanghavi et al.
  protocol: Untrimmed windows split at random, with every subject on both sides.
  figures:
    - {when: {model: spectrotemporalnet}, accuracy: 0.943, macro_f1: 0.79}
    - {when: {model: temporalnet}, accuracy: 0.934}
    - {when: {model: spectralnet}, accuracy: 0.939}
