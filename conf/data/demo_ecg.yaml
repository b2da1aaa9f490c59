# Simulated ECG: rest and stress in turns.
defaults:
  - /shared/stress@_here_
  - _self_

_target_: vigilab.corpora.simulated.demo_ecg.DemoEcg
name: demo_ecg
n_subjects: 12
minutes: 8
seed: 0
