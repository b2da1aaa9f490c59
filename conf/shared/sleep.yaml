# The keys of every sleep corpus.
root: null
channel: null
channels: null  # several channels: each is a view of the night in training, and all vote in testing
inputs: null  # several signals at once, as in [eeg,eog,emg]; each is a kind or a channel's name
rate: 100
window_s: 30
classes: 5  # or 6, which keeps S3 and S4 apart
trim: none  # none, wake30, in_bed or in_bed_padded
subjects: null  # use only these subjects
skip_unreadable: false
drop_loose: false  # true drops the windows of a loose electrode; false keeps the published counts
times: null  # what the onsets of the labels are, if a message asks: see docs/labels.md
decimal: null  # point or comma, where 1.234 could have either
label_s: 30  # the length of a label for which the file gives none
