"""`vigilab agree`: from several scorers' hypnograms to a report of how well they agree.

`run.py` takes these steps: `pairing.py` finds each scorer's file of each night, `reading.py` reads
it, `aligning.py` lays a night's files on the same windows, `subjects.py` says whose night it is,
and `outputs.py` writes the results.
"""
