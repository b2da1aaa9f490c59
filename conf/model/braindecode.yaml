# Any module for single windows: model.network.module._target_=braindecode.models.X
defaults:
  - /shared/phase@phases.main
  - _self_

name: braindecode
scaling: recording
network:
  _target_: vigilab.networks.adapter.Adapter
  module:
    _target_: braindecode.models.SleepStagerChambon2018
  context: 1
  resize: null
  clip: null
  copies: 1
  head: null
phases:
  main:
    epochs: 20
