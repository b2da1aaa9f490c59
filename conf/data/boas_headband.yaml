# The same nights from the headband, under the experts' labels of the PSG.
defaults:
  - boas
  - _self_

name: boas_headband
channel: HB_1  # or HB_2
