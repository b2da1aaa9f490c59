# Arguments of Lightning's Trainer. Add any other argument with a plus: +trainer.max_time=...
accelerator: auto
devices: 1
num_nodes: 1
precision: 32-true
max_epochs: null  # max_epochs and the two limit_ keys cap every phase
limit_train_batches: null
limit_val_batches: null
enable_progress_bar: true
