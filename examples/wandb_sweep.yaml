# Run `wandb sweep examples/wandb_sweep.yaml`, which prints an id.
# Then run `wandb agent <that id>` on each machine.
program: vigilab
method: bayes
metric:
  name: val_kappa  # never tune on a metric under test/
  goal: maximize
parameters:
  model.phases.main.optimizer.lr:
    distribution: log_uniform_values
    min: 0.0005
    max: 0.01
  model.network.dropout:
    values: [0.1, 0.2, 0.4]
command:
  - ${env}
  - ${program}
  - train
  - logger=wandb
  - data=demo
  - ${args_no_hyphens}
