# Sleep Heart Health Study: 8,444 nights of 5,797 people.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.nsrr.Shhs
name: shhs
channel: C4-A1  # or C3-A2
visits: [1, 2]
