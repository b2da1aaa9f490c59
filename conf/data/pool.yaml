# Several corpora as one. Each has its own keys under its name, as in data.hmc.root.
_target_: vigilab.corpora.pool.Pool
name: pool
corpora: null  # as in [sleepedf_sc78,hmc,cap]. Any other name is a folder, and needs its root
weigh: size  # or equal: every corpus gives a batch the same share
# These are the same for all. null takes the first corpus's.
rate: null
window_s: null
classes: null
calibration_s: null
# These go to each corpus that is given none itself.
root: null  # one folder above the copies of all named corpora
channels: null
inputs: null
trim: null
drop_loose: null
skip_unreadable: null
