# Your own recordings: see docs/own-data.md.
defaults:
  - /shared/sleep@_here_
  - _self_

_target_: vigilab.corpora.folder.corpus.open_folder
name: folder
task: ${task_of:${.intervals},${oc.select:model.task,null}}  # sleep or stress
rate: ${by_task:${.task},100,256}
window_s: ${by_task:${.task},30,10}
intervals: null  # stress: one table of all recordings' labels, in place of NAME.csv
calibration_s: 0  # stress: the seconds of own rest that each subject is measured against
subject_regex: null  # its groups, in a file's name, are the subject
manifest: null  # or a table with the columns file and subject
participants: true  # heed a column such as pid in a BIDS participants.tsv
source_rate: null  # of text signals that give none
drop_loose: true  # leave out the windows of a loose electrode
stage_codes: null  # what numbers or words in label files mean: aasm, rk, wake5, ucddb, or a mapping (stress: math:stress,sitting:rest)
stage_column: null  # a heading, or a number from 1
time_column: null  # likewise
scorer: null  # whose stages to take, of several scorers'
skip_rows: null  # lines above the first stage, in a plain list
origin: user-supplied  # or real, stand-in, simulated: shown with every result
