# Local files only: history.csv in each fold. They are written under every logger.
name: csv
