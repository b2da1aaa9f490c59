"""The readers of RR intervals and beat times, among which `heart/read.py` chooses.

`table.py` reads any table or list: `columns.py` splits it, and `roles.py` tells what each column
holds. `kubios.py`, `sections.py`, `wfdb.py` and `npz.py` read the formats that are no plain table.
All of them end in `timing.py`, which puts the beats on a clock and marks what is missing.
"""
