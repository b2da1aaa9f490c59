"""Measures the beat detector on public ECGs, for docs/beats.md."""
