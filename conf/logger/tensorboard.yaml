# Events for TensorBoard, in <run_dir>/tensorboard. Viewing them needs: pip install tensorboard
name: tensorboard
