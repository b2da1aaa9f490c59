"""What keeps programs and runs that were written for an earlier release working.

`moved.py` is the one table of names that have moved, and `importer.py` makes them importable.
`retired/` holds released functions and classes that vigilab itself no longer uses.
"""
