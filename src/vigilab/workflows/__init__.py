"""Whole runs, from a config to a report: preparing, training, sweeping and searching."""
