"""The files of `vigilab review`, written after its description."""

import edfio

from vigilab.labels.review_log import SUFFIX, Decision, Reviewed, append_to_log
from vigilab.signals import describe_signal
from vigilab.signals.read import content_mark
from vigilab.signals.recording import format_start
from vigilab.system.files import write_csv

HEADER = "epoch,clock_time,onset_s,duration_s,stage,labelled_by,labeller,decided_at,model_stage"
_WHO = {"id": "1", "time": "2021-03-05T09:00:00+00:00", "reviewer": "reviewer A"}


def write_log(night, out, stages, stem=None, marked=True, **lights):
    """Add to a night's log. `stages` maps windows to stages, and `lights` are in seconds."""
    info = describe_signal(night)
    start, content = info.start and format_start(info.start), content_mark(night) if marked else ""
    recording = Reviewed(str(night.resolve()), start, info.duration_s, content)
    decisions = [
        Decision(**_WHO, onset_s=30 * window, duration_s=30, stage=stage)
        for window, stage in stages.items()
    ]
    decisions += [Decision(**_WHO, about=which, onset_s=at_s) for which, at_s in lights.items()]
    out.mkdir(parents=True, exist_ok=True)
    append_to_log(path := out / f"{stem or night.stem}{SUFFIX}", recording, decisions)
    return path


def write_exports(out, stem, predicted, decided):
    """Write the table, the list and the EDF+ file of a review, and return their paths."""
    stages = [decided.get(window, stage) for window, stage in enumerate(predicted)]
    rows = []
    for window, stage in enumerate(stages):
        who = ("person", _WHO["reviewer"]) if window in decided else ("model", "starter")
        rows.append([window + 1, "", 30 * window, 30, stage, *who, "", predicted[window]])
    table, plain, edf = (out / f"{stem}.reviewed.{suffix}" for suffix in ("csv", "txt", "edf"))
    write_csv(table, HEADER.split(","), rows)
    plain.write_text("\n".join(stages) + "\n")
    annotations = [edfio.EdfAnnotation(row[2], 30, f"Sleep stage {row[4]}") for row in rows]
    recording = edfio.Recording(equipment_code="vigilab-reviewed")
    edfio.Edf([], recording=recording, annotations=annotations).write(edf)
    return table, plain, edf
