"""Setting aside some of each person's own rest, for a model to measure them against."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from vigilab.data.labelled import LabelledRecording, Reference
from vigilab.labels.intervals import UNSCORED
from vigilab.signals.conditioning import reference_size

_REST = 0


def calibrated(
    recordings: list[LabelledRecording], calibration_s: float, excluded: dict[str, str]
) -> list[LabelledRecording]:
    """Return the recordings with each subject's first rest windows set aside as their reference.

    Reference windows are never scored. A recording that is left out is entered in `excluded`, with
    the reason.
    """
    by_subject = defaultdict(list)
    for recording in recordings:
        by_subject[recording.subject].append(recording)
    kept = []
    no_rest = f"its subject has no recording with {calibration_s:g} s of rest to calibrate on"
    for sessions in by_subject.values():
        size = reference_size(calibration_s, sessions[0].window_s)
        source = next((r for r in sessions if np.sum(r.labels == _REST) >= size), None)
        if source is None:
            excluded |= {recording.name: no_rest for recording in sessions}
            continue
        reference = Reference(source, np.flatnonzero(source.labels == _REST)[:size])
        for recording in sessions:
            labels = recording.labels.copy()
            if recording is source:
                labels[reference.indices] = UNSCORED
            if np.any(labels != UNSCORED):
                kept.append(replace(recording, labels=labels, reference=reference))
            else:
                excluded[recording.name] = "all its windows serve for calibration"
    return kept
