"""Downloading a corpus's files, with checksums and resuming."""
