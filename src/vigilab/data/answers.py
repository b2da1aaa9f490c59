"""A model's answers for labelled recordings, as rows of predictions.csv."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from vigilab.data.labelled import LabelledRecording
from vigilab.errors import UserError
from vigilab.labels.intervals import UNSCORED
from vigilab.runs.predictions import answer_columns, empty_predictions
from vigilab.signals.recording import Samples
from vigilab.system.console import progress


def prediction_rows(
    recordings: Sequence[LabelledRecording],
    answer: Callable[[LabelledRecording], Samples],
    classes: Sequence[str],
    fold: int,
) -> pd.DataFrame:
    """Return a row of predictions.csv for each scored window of the recordings.

    `answer` returns the probabilities (scored windows, classes) of one channel of a recording.
    """

    def rows_of(recording: LabelledRecording) -> pd.DataFrame:
        scored, probabilities = recording.labels != UNSCORED, recording.answered(answer)
        if not np.isfinite(probabilities).all():
            raise UserError(
                f"Fold {fold}'s model has no finite answer for {recording.name}. Check that file, "
                "or lower the learning rate."
            )
        columns = {
            "fold": fold,
            "subject": recording.subject,
            "recording": recording.name,
            "onset_s": recording.onsets_s[scored],
            "label": np.array(classes)[recording.labels[scored]],
        }
        return pd.DataFrame(columns | answer_columns(probabilities, classes))

    shown = progress(recordings, f"Fold {fold}, testing") if len(recordings) > 1 else recordings
    tables = list(map(rows_of, shown))
    return pd.concat(tables, ignore_index=True) if tables else empty_predictions(classes)
