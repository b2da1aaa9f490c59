# Your own recordings: see docs/own-data.md.
defaults:
  - /shared/sleep@_here_
  - _self_

_target_: vigilab.corpora.folder.SleepFolder
name: folder
subject_regex: null  # its groups, in a file's name, are the subject
manifest: null  # or a table with the columns file and subject
stage_codes: null  # what numbers in label files mean: aasm, rk, wake5, ucddb, or a mapping
label_s: 30  # the length of a label for which the file gives none
origin: user-supplied  # or real, stand-in, simulated: shown with every figure
