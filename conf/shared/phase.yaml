# The keys of every phase.
epochs: 10
batch_size: 64  # sequences a step on each device
optimizer:
  _target_: torch.optim.Adam
  lr: 0.001
scheduler: null  # moves every batch if it takes total_steps, else every epoch
loss: nll
balance: none  # or weights: N / (K n) for each class
augment: {}  # callables on (batch, windows, samples), by name; null turns one off
clip: null  # the largest norm of the gradient
monitor: kappa  # picks the epoch: validation kappa, accuracy, macro_f1, auroc or loss; or last
patience: null  # stop after this many epochs without a better one
