"""python -m tools.beats DATA: print the tables of docs/beats.md."""

import argparse
from pathlib import Path

from tools.beats import results
from tools.beats.material import read_lead, read_record


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.beats", description=__doc__)
    parser.add_argument("data", type=Path, help="holds mitdb, nstdb, eegmat, drivedb and ucddb")
    data = parser.parse_args().data
    records = [read_record(path) for path in sorted(data.glob("mitdb/*.atr"))]
    if len(records) < 2:
        parser.error(f"{data / 'mitdb'} must hold at least two records with their .atr files")
    parts = {"tuning": records[1::2], "test": records[::2], "all": records}
    noise = read_lead(data / "nstdb/em")
    tables = results.accuracy(parts, noise), results.rates(records), results.oddness(parts, noise)
    for table in (*tables, results.unusable(data)):
        print(*table, sep="\n", end="\n\n", flush=True)


main()
