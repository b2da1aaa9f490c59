"""Testing a model of several inputs on each smaller set of them."""

from collections.abc import Callable, Sequence

import numpy as np

from vigilab.data.answers import prediction_rows
from vigilab.data.dataset import Dataset
from vigilab.data.labelled import LabelledRecording
from vigilab.labels.intervals import UNSCORED
from vigilab.runs.folder import FoldFolder
from vigilab.runs.predictions import write_predictions
from vigilab.signals.inputs import smaller_subsets
from vigilab.signals.recording import Samples


def write_subsets(
    folder: FoldFolder,
    tested: Sequence[LabelledRecording],
    dataset: Dataset,
    answer: Callable[[LabelledRecording, Samples], Samples],
    fold: int,
) -> dict[str, str]:
    """Write the predictions of each subset of the inputs, and return its file's part by its title.

    `answer` takes a recording and its unscaled windows. A subset is tested only on the windows in
    which one of its inputs is there.
    """
    inputs = dataset.inputs
    places = [place for place, one in enumerate(inputs) if one["recordings"]]
    parts = {}
    for subset in ([places[i] for i in indices] for indices in smaller_subsets(len(places))):
        recordings = [recording.with_only(subset) for recording in tested]
        recordings = [night for night in recordings if np.any(night.labels != UNSCORED)]
        classes = dataset.corpus.class_names
        rows = prediction_rows(recordings, lambda r: answer(r, r.windows()), classes, fold)
        part = "inputs_" + "_".join(str(place + 1) for place in subset)
        write_predictions(folder.predictions(part), rows)
        parts[" + ".join(inputs[place]["name"] for place in subset)] = part
    return parts
