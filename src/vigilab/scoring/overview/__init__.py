"""A scored recording on one time axis: what is shown, and two ways to draw it."""
