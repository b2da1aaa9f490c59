# The keys of every sleep corpus.
root: null
channel: null
channels: null  # or several: each is a view of the night in training, and they vote in testing
rate: 100
window_s: 30
classes: 5  # or 6, which keeps S3 and S4 apart
trim: none  # none, wake30, in_bed or in_bed_padded
subjects: null  # only these
skip_unreadable: false
drop_loose: false  # leave out the windows of a loose electrode; off, to keep published counts
