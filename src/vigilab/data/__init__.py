"""The window cache, splits, samplers, augmentation and the DataModule."""
