# DDP over CPU processes, to try DDP without a GPU.
defaults:
  - ddp
  - _self_

accelerator: cpu
devices: 2
