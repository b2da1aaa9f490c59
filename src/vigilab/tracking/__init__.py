"""Sending a run's curves and results to TensorBoard or Weights & Biases."""
