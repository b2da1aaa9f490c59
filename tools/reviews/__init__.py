"""Measuring what the starter learns from reviews, with an expert's labels as the reviewer."""
