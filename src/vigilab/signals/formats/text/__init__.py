"""Signals saved as text: a reader for each format, over one table parser."""
