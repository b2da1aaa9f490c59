# Rest against driving.
defaults:
  - /shared/stress@_here_
  - _self_

_target_: vigilab.corpora.published.drivedb.DriveDb
name: drivedb
channel: ECG
url: https://physionet.org/files/drivedb/1.0.0
