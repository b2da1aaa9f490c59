# CAP Sleep Database: 16 healthy people, and seven disorders.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.cap.Cap
name: cap
channel: [C4-A1, C3-A2]  # the first that a record has
url: https://physionet.org/files/capslpdb/1.0.0
