"""A reader for each format of signal file. `signals/read.py` chooses among them."""
