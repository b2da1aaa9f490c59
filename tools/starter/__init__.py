"""Rebuilds the starter model, and measures it. See docs/starter.md."""
