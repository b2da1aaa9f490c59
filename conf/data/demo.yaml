# Simulated nights.
defaults:
  - /shared/sleep@_here_
  - _self_

_target_: vigilab.corpora.simulated.demo.Demo
name: demo
n_subjects: 10
nights: 1
hours: 4
seed: 0
