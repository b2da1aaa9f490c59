# Lightning's DDP on every device found. trainer.precision=16-mixed or bf16-mixed saves time.
defaults:
  - default
  - _self_

strategy: ddp
devices: auto
