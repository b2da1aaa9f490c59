# What both tasks of Humayun et al. 2019 share.
defaults:
  - /shared/paper@_here_
  - _self_

protocol: Untrimmed, one test split, with the checkpoint picked on test accuracy.
notes:
  - when: {model: resnet34}
    text: >-
      The Scale layers are folded into BatchNorm, whose last step they repeat. The text gives no
      number of epochs and no initialisation, so those are ours. The z-score, the size of the
      shifts, the batch size and the picking on test accuracy are the authors' code's.
  - when: {data: sleepedf_all}
    text: >-
      The test subjects are the authors' published list: 13 with 41,226 windows, where Table I has
      12 with 44,165. No set of subjects was found that gives the table.
as_written:
  protocol:
    overrides: [split.val_size=0, split.pick_on=test]
  resnet:
    when: {model: resnet34}
    overrides: [model.phases.main.norm_batches=0]
  baseline:
    when: {model: iir_mmd_trees}
    overrides: [split.pick_on=val]  # the baseline has no epoch to pick
