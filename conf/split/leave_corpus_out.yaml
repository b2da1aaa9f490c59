# Each corpus of a pool is tested by a model that never met that corpus.
defaults:
  - /shared/split@_here_
  - _self_

_target_: vigilab.data.splits.LeaveCorpusOut
name: leave_corpus_out
