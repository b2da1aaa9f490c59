"""A file for each subcommand of `vigilab`, with its `SUMMARY`, `add_arguments` and `run`.

Each `run` imports what it needs only when it is called, so that `--help` answers at once.
"""
