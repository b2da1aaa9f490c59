# @package _global_
# Train a model like the starter, but on real signals only.
defaults:
  - override /model: starter
  - override /data: open_sleep
  - override /split: all
