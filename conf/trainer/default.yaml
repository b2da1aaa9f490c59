# Arguments of Lightning's Trainer. Any other can be added with a plus: +trainer.max_time=...
accelerator: auto
devices: 1
num_nodes: 1
precision: 32-true
max_epochs: null  # this and the two limits cap every phase
limit_train_batches: null
limit_val_batches: null
enable_progress_bar: true
