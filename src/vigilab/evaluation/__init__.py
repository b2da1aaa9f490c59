"""Metrics, statistics, plots and reports: all functions of predictions.csv."""
