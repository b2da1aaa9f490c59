# Multi-Ethnic Study of Atherosclerosis: 2,056 people.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.nsrr.Mesa
name: mesa
channel: C4-M1  # or Fz-Cz, Cz-Oz
