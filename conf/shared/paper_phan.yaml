# What both settings of Phan et al. 2018 share.
defaults:
  - /shared/paper@_here_
  - _self_

notes:
  - when: {model: [onemax_cnn, onemax_cnn_learned]}
    text: A window has 29 frames, as their length and overlap imply. The paper says 19.
  - when: {model: deepsleepnet}
    text: >-
      The paper quotes DeepSleepNet's results from Supratak et al. 2017, who keep 30 minutes around
      sleep. Ours is model=deepsleepnet, whose epoch validation subjects pick.
  - when: {trim: in_bed_padded}
    text: >-
      Lights-on is not known. A night ends 90 minutes after its last sleep, which gives the paper's
      count of each sleep stage, and its count of wake within 49 windows.
as_written:
  features:
    when: {model: [onemax_cnn, onemax_cnn_learned]}
    overrides: [model.scaling=none, model.network.standardise=false]
  bank:
    when: {model: onemax_cnn_learned}
    overrides: [model.phases.bank.with_val=true]
