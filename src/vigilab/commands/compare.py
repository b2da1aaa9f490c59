"""`vigilab compare`: rank runs, and test their differences."""
