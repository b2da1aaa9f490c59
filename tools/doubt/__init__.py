"""Measures how many of the errors lie in the most doubtful windows. See docs/scoring.md."""
