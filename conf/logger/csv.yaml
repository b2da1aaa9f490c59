# Write only local files: history.csv in each fold. Every other logger writes these files too.
name: csv
