"""`vigilab heart` and `vigilab.hrv`: from a user's files to their results, and a study's table."""
