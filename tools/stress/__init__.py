"""The commands behind the results of docs/stress.md that no one `vigilab train` gives."""
