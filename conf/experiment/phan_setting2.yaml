# @package _global_
# Phan et al. 2018, Setting 2. model=onemax_cnn gives the triangular bank.
defaults:
  - /shared/paper_phan@paper
  - override /data: sleepedf_sc
  - override /split: loso
  - override /model: onemax_cnn_learned

data:
  trim: wake30
split:
  val_size: 4

paper:
  name: Phan et al. 2018, Setting 2
  protocol: In-bed windows and 30 minutes on either side, leaving one subject out.
  figures:
    - when: {model: onemax_cnn}
      accuracy: 0.767
      macro_f1: 0.681
      kappa: 0.68
      W_f1: 0.87
      N1_f1: 0.329
      N2_f1: 0.81
      N3_f1: 0.694
      REM_f1: 0.702
    - when: {model: onemax_cnn_learned}
      accuracy: 0.826
      macro_f1: 0.742
      kappa: 0.76
      W_f1: 0.898
      N1_f1: 0.332
      N2_f1: 0.867
      N3_f1: 0.86
      REM_f1: 0.754
    - {when: {model: deepsleepnet, channel: Pz-Oz, trim: wake30}, accuracy: 0.798, macro_f1: 0.731, kappa: 0.72}
    - {when: {model: deepsleepnet, channel: Fpz-Cz, trim: wake30}, accuracy: 0.82, macro_f1: 0.769, kappa: 0.76}
  counts:
    - {subjects: 20}
    - {when: {model: [onemax_cnn, onemax_cnn_learned]}, windows: 46236}
  as_written:
    trim:
      when: {data: [sleepedf_sc, sleepedf_sc78, sleepedf_st, sleepedf_all]}
      overrides: [data.trim=in_bed_padded]
