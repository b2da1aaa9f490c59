# Bitbrain Open Access Sleep: 128 nights of 100 people.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.boas.Boas
name: boas
channel: PSG_C4  # or PSG_C3, PSG_F3, PSG_F4, PSG_O1, PSG_O2
stage_column: stage_hum
stage_codes: aasm
url: https://s3.amazonaws.com/openneuro.org/ds005555
