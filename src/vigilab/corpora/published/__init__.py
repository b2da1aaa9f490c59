"""The field's corpora, a file each. `_base.py` has what they share."""
