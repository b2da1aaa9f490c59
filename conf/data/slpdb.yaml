# MIT-BIH: 18 records of 16 men. Each has one EEG channel.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.slpdb.Slpdb
name: slpdb
url: https://physionet.org/files/slpdb/1.0.0
