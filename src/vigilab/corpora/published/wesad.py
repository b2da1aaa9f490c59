"""WESAD's chest ECG, from its text files. Its pickles are never opened."""

import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from vigilab.corpora.base import Listing, Source
from vigilab.corpora.published.base import Published, Record
from vigilab.corpora.stress import StressCorpus
from vigilab.errors import UserError, check_choice
from vigilab.labels.intervals import Interval, Intervals
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.recording import Recording, Timeline
from vigilab.tables.headed import splittings

_RATE = 700
_ECG_COLUMN = 2
_MARGIN_S = 10  # off both ends of a condition, which gives the pickles' labels
_PUBLISHED_S = {"Base": 17_611, "TSST": 9_966}


def _conditions(path: Path) -> list[Interval]:
    """Read the baseline, stress and amusement conditions from a subject's schedule."""
    # Every separator is tried, and only the file's own gives these rows.
    tables = (
        {cells[0].strip("# ").upper(): cells[1:] for _, cells in table if cells}
        for table in splittings(path)
    )
    rows = next((table for table in tables if "Base" in table.get("ORDER", ())), {})
    conditions = []
    try:
        for name, start, end in zip(rows["ORDER"], rows["START"], rows["END"], strict=False):
            if name in ("Base", "TSST", "Fun"):
                start_s, end_s = _seconds(start) + _MARGIN_S, _seconds(end) - _MARGIN_S
                conditions.append(Interval(start_s, end_s - start_s, name))
    except (KeyError, ValueError):
        conditions = []
    if not conditions:
        raise UserError(f"{path} has no readable rows ORDER, START and END. Copy it again.")
    return conditions


def _seconds(text: str) -> int:
    """Convert minutes.seconds, which has lost its trailing zeros: 50.3 is 50:30."""
    minutes, _, seconds = text.replace(",", ".").partition(".")
    if len(seconds) > 2:
        raise ValueError(text)
    return 60 * int(minutes) + int(seconds.ljust(2, "0"))


@dataclass(kw_only=True)
class Wesad(StressCorpus, Published):
    """Rest against a social stress test. `amusement` is "unscored", or counts as "rest"."""

    amusement: str = "unscored"

    title = "WESAD (Schmidt et al. 2018)"
    example = "S2_respiban.txt with S2_quest.csv"
    where = (
        "Get it from https://uni-siegen.sciebo.de/s/HGdUkoNlW1Ub0Gx, and unpack it. Its text files "
        "are read, never its pickles."
    )
    n_records = 15

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("data.amusement", self.amusement, ("unscored", "rest"))

    def record(self, path: PurePosixPath) -> Record | None:
        match = re.fullmatch(r"(S\d+)_respiban\.txt", path.name)
        return Record(match[1], match[1], (f"{match[1]}_quest.csv",)) if match else None

    def read_channel(self, path: Path, channel: Wanted) -> Recording:
        import pandas as pd

        def read(_: int) -> Recording:
            options = {"header": None, "comment": "#", "dtype": np.float32, "encoding": "latin-1"}
            try:
                counts = pd.read_csv(path, sep="\t", usecols=[_ECG_COLUMN], **options).to_numpy()
            except ValueError as error:
                raise UserError(f"{path} cannot be read ({error}). Copy it again.") from None
            return Recording((counts.ravel() / 2**16 - 0.5) * 3000, _RATE, "ECG", "uV")

        return read_channel(["ECG"], read, channel, "ECG", path)

    def own_labels(self, source: Source, signal: Timeline) -> Intervals:
        assert source.label_path is not None
        amusement = "rest" if self.amusement == "rest" else "?"
        states = {"Base": "rest", "TSST": "stress", "Fun": amusement}
        labels = Intervals(tuple(_conditions(source.label_path))).renamed(states)
        return labels.noting_overhang(signal.duration_s, self.window_s)

    def check_whole(self, listing: Listing) -> None:
        schedules = [source.label_path for source in listing.sources if source.label_path]
        conditions = [condition for path in schedules for condition in _conditions(path)]
        for name, published_s in _PUBLISHED_S.items():
            total_s = sum(item.duration_s for item in conditions if item.label == name)
            if total_s != published_s:
                listing.warnings.append(
                    f"its schedules give {total_s:,} s of {name}, and the published total is "
                    f"{published_s:,} s"
                )
