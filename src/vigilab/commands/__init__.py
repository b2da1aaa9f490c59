"""What each `vigilab` command does, joining the packages above."""
