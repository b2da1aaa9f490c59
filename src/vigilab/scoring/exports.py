"""A night's stages in the forms that other programs read."""

import datetime
import io
import itertools
from collections.abc import Sequence

import edfio

from vigilab.labels.stages import NO_STAGE
from vigilab.networks.saved.card import STARTER_ORIGIN
from vigilab.scoring.night import Night
from vigilab.scoring.reviewed import Review
from vigilab.signals.recording import clock_time_at
from vigilab.system.files import csv_bytes, seconds_cell

REVIEWED_SUFFIXES = (".reviewed.csv", ".reviewed.txt", ".reviewed.edf")
_EDF_YEARS = range(1985, 2085)
_EDF_STAGES = {"REM": "R", "S1": "1", "S2": "2", "S3": "3", "S4": "4"}
_UNSCORED = "UNS"  # YASA's word; it does not read "?"
_TABLE_HEADER = (
    *("epoch", "clock_time", "onset_s", "duration_s", "stage"),
    *("labelled_by", "labeller", "decided_at", "model_stage"),
)


def predicted_edf(night: Night) -> bytes:
    """Return an EDF+ file of the model's classes."""
    # The header has room for a few words, and the file travels without the others.
    has_starter = STARTER_ORIGIN in night.summary["model"]["origin"].split("; ")
    caution = ["partly-synthetic-little-tested"] if has_starter else []
    return _edf_bytes(night, night.stages, "vigilab-model-labelled", caution)


def reviewed_files(review: Review) -> dict[str, bytes]:
    """Return the reviewed hypnogram as a table, a plain list and EDF+, by each file's suffix."""
    plain_list = "".join(f"{_word(stage)}\n" for stage in review.stages).encode()
    share = f"{review.by_person.sum()}-of-{len(review.stages)}-by-a-person"
    edf = _edf_bytes(review.night, review.stages, "vigilab-reviewed", [share])
    return dict(zip(REVIEWED_SUFFIXES, (_table_bytes(review), plain_list, edf), strict=True))


def _word(stage: str) -> str:
    return _UNSCORED if stage == NO_STAGE else stage


def _table_bytes(review: Review) -> bytes:
    night, rows = review.night, []
    by_model = ["model", night.summary["model"]["name"], ""]
    for window, onset_s in enumerate(night.onsets_s.tolist()):
        decision = review.decisions[window]
        who = ["person", decision.reviewer, decision.time] if decision else by_model
        seconds = [seconds_cell(onset_s), seconds_cell(night.window_s)]
        stage, model_stage = _word(review.stages[window]), _word(night.stages[window])
        clock_time = clock_time_at(night.start, onset_s)
        rows.append([window + 1, clock_time, *seconds, stage, *who, model_stage])
    return csv_bytes(_TABLE_HEADER, rows)


def _edf_bytes(night: Night, stages: list[str], equipment: str, remarks: Sequence[str]) -> bytes:
    """Return an EDF+ file of annotations only, with one for each run of windows of one class."""
    start = night.start
    # Whole seconds in the header, the rest in the onsets: readers disagree on subsecond starts.
    clock_s, onset_s = divmod(start.clock_s if start else 0, 1)
    onset_s = float(night.onsets_s[0]) + onset_s
    annotations = []
    for name, run in itertools.groupby(stages):
        duration_s = night.window_s * len(list(run))
        text = f"Sleep stage {_EDF_STAGES.get(name, name)}" if night.is_sleep else name
        annotations.append(edfio.EdfAnnotation(round(onset_s, 6), duration_s, text))
        onset_s += duration_s
    date = start.date if start and start.date and start.date.year in _EDF_YEARS else None
    time = (datetime.datetime.min + datetime.timedelta(seconds=clock_s)).time()
    recording = edfio.Recording(startdate=date, equipment_code=equipment, additional=remarks)
    content = io.BytesIO()
    edfio.Edf([], recording=recording, starttime=time, annotations=annotations).write(content)
    return content.getvalue()
