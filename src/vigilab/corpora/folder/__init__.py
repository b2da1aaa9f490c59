"""`data=folder`: the user's own recordings, each paired with its labels and its subject."""
