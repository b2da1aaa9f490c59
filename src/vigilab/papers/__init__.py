"""A paper's result tables beside ours: reading them, planning their runs, and the page."""
