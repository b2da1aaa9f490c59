"""The files that `vigilab score` writes, under names that overwrite nothing else."""

import contextlib
import datetime
import itertools
from collections.abc import Container
from pathlib import Path

import edfio

from vigilab.errors import UserError
from vigilab.networks.saved.card import STARTER_ORIGIN
from vigilab.scoring.scored import Scored
from vigilab.system.files import atomic, read_json, write_csv, write_json

_SUFFIXES = (".json", ".csv", ".html", ".predicted.edf")
_EDF_YEARS = range(1985, 2085)
_EDF_STAGES = {"REM": "R", "S1": "1", "S2": "2", "S3": "3", "S4": "4"}


def free_stem(source: Path, out: Path, taken: Container[str] = ()) -> str:
    """Return a stem for a file's results that overwrites nothing but its own earlier results.

    The stem is the file's own, with a number if need be. `taken` holds, in lower case, the stems of
    results that are yet to be written.
    """
    numbered = (f"{source.stem}-{number}" for number in itertools.count(2))
    for stem in itertools.chain([source.stem], numbered):
        if stem.lower() in taken:
            continue
        if not any((out / f"{stem}{suffix}").exists() for suffix in _SUFFIXES):
            return stem
        with contextlib.suppress(UserError, KeyError, TypeError):
            if read_json(out / f"{stem}.json")["file"] == str(source.resolve()):
                return stem
    raise AssertionError("the numbers never run out")


def write_outputs(scored: Scored, out: Path, stem: str, report: bool = True) -> None:
    """Write a recording's JSON, CSV and EDF+ files, and with `report` its page."""
    # The JSON file comes first, since it says whose the other files are.
    write_json(out / f"{stem}.json", scored.summary())
    columns = scored.columns()
    write_csv(out / f"{stem}.csv", list(columns), zip(*columns.values(), strict=True))
    write_annotations(scored, out / f"{stem}.predicted.edf")
    if report:
        from vigilab.scoring.night_page import night_page

        night_page(scored).write(out / f"{stem}.html")
    else:
        (out / f"{stem}.html").unlink(missing_ok=True)  # it would show an earlier scoring


def write_annotations(scored: Scored, path: Path) -> None:
    """Write an EDF+ file of annotations only, with one for each run of windows of one class."""
    card, start = scored.card, scored.recording.start
    # Whole seconds in the header, the rest in the onsets: readers disagree on subsecond starts.
    clock_s, onset_s = divmod(start.clock_s if start else 0, 1)
    onset_s = float(scored.onsets_s[0]) + onset_s
    annotations = []
    for name, run in itertools.groupby(scored.usable):
        duration_s = card.window_s * len(list(run))
        text = f"Sleep stage {_EDF_STAGES.get(name, name)}" if card.task == "sleep" else name
        annotations.append(edfio.EdfAnnotation(round(onset_s, 6), duration_s, text))
        onset_s += duration_s
    date = start.date if start and start.date and start.date.year in _EDF_YEARS else None
    time = (datetime.datetime.min + datetime.timedelta(seconds=clock_s)).time()
    # The header has room for a few words, and the file travels without the others.
    caution = ("partly-synthetic-little-tested",) if card.origin == STARTER_ORIGIN else ()
    recording = edfio.Recording(
        startdate=date, equipment_code="vigilab-model-labelled", additional=caution
    )
    with atomic(path) as scratch:
        edfio.Edf([], recording=recording, starttime=time, annotations=annotations).write(scratch)
