# WESAD: rest against the Trier Social Stress Test, 15 people.
defaults:
  - /shared/stress@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.wesad.Wesad
name: wesad
amusement: unscored  # or rest, as in its paper
