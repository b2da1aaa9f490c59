# Three open corpora, about 25 GB, with frontal and central channels.
defaults:
  - pool
  - _self_

name: open_sleep
corpora: [sleepedf_sc78, ucddb, hmc]
weigh: equal
ucddb: {channels: [C3-M2, C4-M1]}
hmc: {channels: [C3-M2, C4-M1, F4-M1]}
