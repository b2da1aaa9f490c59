"""LightningModules, losses, phases and folds."""
