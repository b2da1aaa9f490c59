# The keys of every stress corpus.
root: null
channel: null
rate: 256
window_s: 10
calibration_s: 0  # seconds of each subject's own rest to measure against; they are never scored
intervals: null  # a table of labels to use in place of the corpus's own
stage_codes: null  # what its conditions mean, as in math:stress,sitting:rest
subjects: null  # use only these subjects
skip_unreadable: false
drop_loose: false  # true drops the windows of a loose electrode; false keeps the published counts
times: null  # what the onsets in a table of labels are, if a message asks: see docs/labels.md
decimal: null  # point or comma, where 1.234 could have either
