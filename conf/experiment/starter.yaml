# @package _global_
# A model like the starter, from real signals throughout.
defaults:
  - override /model: starter
  - override /data: open_sleep
  - override /split: all
