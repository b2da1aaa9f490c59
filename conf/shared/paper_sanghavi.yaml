# What both experiments of Sanghavi et al. share.
defaults:
  - /shared/paper@_here_
  - _self_

name: Sanghavi et al.
protocol: Untrimmed windows split at random, with every subject on both sides.
experiment: sanghavi
figures:
  - when: {model: spectrotemporalnet}
    accuracy: 0.943
    macro_f1: 0.79
    macro_precision: 0.83
    balanced_accuracy: 0.78
    weighted_precision: 0.94
    weighted_f1: 0.94
    loss: 0.371
    W_f1: 0.99
    N1_f1: 0.4
    N2_f1: 0.9
    N3_f1: 0.88
    REM_f1: 0.81
  - {when: {model: temporalnet}, accuracy: 0.934, loss: 0.18}
  - {when: {model: spectralnet}, accuracy: 0.939, loss: 0.383}
counts:
  - {windows: 54587}
notes:
  - text: >-
      The paper used 54,587 windows, about half of sleepedf_sc, and does not say which. Its text
      gives no filter counts, so they are ours. The spectrogram is computed, not plotted. Ranges for
      min-max scaling come from the training windows.
as_written:
  all_three:
    when: {model: [temporalnet, spectralnet, spectrotemporalnet]}
    overrides: [model.scaling=none, model.network.init=glorot, model.phases.main.monitor=last]
  base_learner:
    when: {model: [temporalnet, spectralnet]}
    overrides: [model.phases.main.penalty.layers_named=*]
  temporal:
    when: {model: temporalnet}
    overrides:
      - model.network.min_max=timestep
      - model.network.centred=false
      - model.network.gain=1
      - model.network.block_opening=true
      - model.network.batch_norm=false
  spectral:
    when: {model: spectralnet}
    overrides: [model.network.min_max=pixel]
  stack:
    when: {model: spectrotemporalnet}
    overrides:
      - model.network.temporal.min_max=timestep
      - model.network.temporal.centred=false
      - model.network.temporal.gain=1
      - model.network.temporal.block_opening=true
      - model.network.temporal.batch_norm=false
      - model.network.spectral.min_max=pixel
      - model.phases.temporal.penalty.layers_named=*
      - model.phases.temporal.monitor=last
      - model.phases.spectral.penalty.layers_named=*
      - model.phases.spectral.monitor=last
