# @package _global_
# Phan et al. 2018, Setting 1. model=onemax_cnn gives the triangular bank.
defaults:
  - override /data: sleepedf_sc
  - override /split: loso
  - override /model: onemax_cnn_learned

data:
  trim: in_bed
split:
  val_size: 4

# What the report shows beside our figures. The first entry whose `when` fits is taken.
paper:
  name: Phan et al. 2018, Setting 1
  protocol: In-bed windows, leaving one subject out.
  figures:
    - {when: {model: onemax_cnn}, accuracy: 0.783, macro_f1: 0.703, kappa: 0.69}
    - {when: {model: onemax_cnn_learned}, accuracy: 0.798, macro_f1: 0.72, kappa: 0.72}
