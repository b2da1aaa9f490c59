# Haaglanden Medisch Centrum: 151 patients.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.hmc.Hmc
name: hmc
channel: C4-M1  # or C3-M2, F4-M1, O2-M1
url: https://physionet.org/files/hmc-sleep-staging/1.1
