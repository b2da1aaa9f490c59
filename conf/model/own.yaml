# A network of your own: model.network.module._target_=my_net.MyNet. See docs/own-network.md.
defaults:
  - /shared/phase@phases.main
  - _self_

name: own
scaling: recording
network:
  _target_: vigilab.networks.adapter.Adapter
  module:
    _target_: null
  context: 1
  resize: null
  clip: null
  copies: 1
  head: null
phases:
  main:
    epochs: 20
