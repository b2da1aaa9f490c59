# Dreem: 25 healthy people, under the consensus of five scorers.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.dod.DodH
name: dodh
channel: C3-M2  # or F3-M2, F4-M1, FP1-M2 and more; there is no C4
stage_codes: aasm
