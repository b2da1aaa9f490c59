# @package _global_
# Pretrain on the cassette study, then fine-tune and test on telemetry. Any network will do.
defaults:
  - override /data: sleepedf_st
  - override /data@pretrain: sleepedf_sc
  - override /split: kfold

pretrain:
  root: ${data.root}
  url: ${data.url}
  channel: ${data.channel}
  rate: ${data.rate}
  window_s: ${data.window_s}
