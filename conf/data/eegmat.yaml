# Rest against mental arithmetic, 36 subjects.
defaults:
  - /shared/stress@_here_
  - _self_

_target_: vigilab.corpora.published.eegmat.EegMat
name: eegmat
channel: ECG ECG
url: https://physionet.org/files/eegmat/1.0.0
