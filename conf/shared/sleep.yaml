# The keys of every sleep corpus.
root: null
channel: null
rate: 100
window_s: 30
classes: 5  # or 6, which keeps S3 and S4 apart
trim: none  # none, wake30 or in_bed
subjects: null  # only these
skip_unreadable: false
