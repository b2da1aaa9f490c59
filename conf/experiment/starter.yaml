# @package _global_
# A model like the starter, from real signals throughout.
defaults:
  - override /model: starter
  - override /data: sleepedf_sc78
  - override /split: all

data:
  channels: [Fpz-Cz, Pz-Oz]
