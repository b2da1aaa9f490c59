# @package _global_
# Phan et al. 2018, Setting 2. model=onemax_cnn gives the triangular bank.
defaults:
  - override /data: sleepedf_sc
  - override /split: loso
  - override /model: onemax_cnn_learned

data:
  trim: wake30
split:
  val_size: 4

# What the report shows beside our figures. The first entry whose `when` fits is taken.
paper:
  name: Phan et al. 2018, Setting 2
  protocol: In-bed windows and 30 minutes on either side, leaving one subject out.
  figures:
    - {when: {model: onemax_cnn}, accuracy: 0.767, macro_f1: 0.681, kappa: 0.68}
    - {when: {model: onemax_cnn_learned}, accuracy: 0.826, macro_f1: 0.742, kappa: 0.76}
