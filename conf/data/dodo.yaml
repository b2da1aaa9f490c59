# Dreem: 55 people with apnoea, under the consensus of five scorers.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.dod.DodO
name: dodo
channel: C3-M2  # or C4-M1, F3-M2, O1-M2, O2-M1 and more
stage_codes: aasm
