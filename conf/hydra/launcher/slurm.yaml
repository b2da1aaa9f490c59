# hydra/launcher=slurm: one SLURM job for each job of a multirun.
# A job that nears its time limit or is preempted is requeued, and resumes from its last checkpoint.
defaults:
  - submitit_slurm
  - _self_

name: vigilab
partition: null
timeout_min: 240
nodes: ${trainer.num_nodes}
tasks_per_node: 1  # vigilab starts the process of each device itself
gpus_per_node: ${gpus_of:${trainer.accelerator},${trainer.devices}}
cpus_per_task: ${cpus_for:${.gpus_per_node}}  # four cores for each GPU
mem_gb: 16
max_num_timeout: 50
signal_delay_s: 120
additional_parameters:
  requeue: true
