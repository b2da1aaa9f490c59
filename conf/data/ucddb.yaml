# St. Vincent's, Dublin: 25 people with suspected apnoea.
defaults:
  - /shared/sleep@_here_
  - /shared/published@_here_
  - _self_

_target_: vigilab.corpora.published.ucddb.Ucddb
name: ucddb
channel: C3A2  # or C4A1
stage_codes: ucddb
url: https://physionet.org/files/ucddb/1.0.0
