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
      The spectrogram is computed, not plotted. The filter counts are ours, and the authors' code
      has wider layers.
  - when: {model: [temporalnet, spectrotemporalnet]}
    text: >-
      Where the paper's text is unclear, TemporalNet as written follows the authors' code. Each window
      is scaled by its own range, and one convolution opens the whole network. The code has no penalty
      on TemporalNet, although the text names one. After the blocks, its convolutions are 80 and 100
      samples long, and ours are 3.
  - when: {model: [temporalnet, spectrotemporalnet]}
    text: >-
      As written, TemporalNet gives every window the same stage at first. On real wake and N3 from
      ucddb, this lasted 450 to 600 steps. The paper trains for about 38,000 steps, so a short run
      says nothing about its result.
as_written:
  nights:
    when: {data: sleepedf_sc}
    overrides: [data.first_night=true]  # these nights have the paper's 54,587 windows
  all_three:
    when: {model: [temporalnet, spectralnet, spectrotemporalnet]}
    overrides: [model.scaling=none, model.network.init=glorot, model.phases.main.monitor=last]
  # The text penalises both base learners, but the authors' code penalises only SpectralNet.
  # A penalty on all of TemporalNet's weights keeps it from learning.
  temporal:
    when: {model: temporalnet}
    overrides:
      - model.network.centred=false
      - model.network.gain=1
      - model.network.batch_norm=false
      - model.phases.main.penalty.l1=0
      - model.phases.main.penalty.l2=0
  spectral:
    when: {model: spectralnet}
    overrides: [model.phases.main.penalty.layers_named=*]
  stack:
    when: {model: spectrotemporalnet}
    overrides:
      - model.network.temporal.centred=false
      - model.network.temporal.gain=1
      - model.network.temporal.batch_norm=false
      - model.phases.temporal.penalty.l1=0
      - model.phases.temporal.penalty.l2=0
      - model.phases.temporal.monitor=last
      - model.phases.spectral.penalty.layers_named=*
      - model.phases.spectral.monitor=last
