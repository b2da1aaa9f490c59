# The keys of every split.
seed: ${seed}
val_size: 0.15  # below 1, a share of the subjects that are not tested; otherwise their number
folds: null  # run only these folds, as in [0,3]
unit: subject  # or recording, which is leaky
pick_on: val  # or test, which is leaky: the test subjects pick the epoch
