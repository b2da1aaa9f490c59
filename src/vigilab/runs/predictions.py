"""predictions.csv, the only source of a test figure: one row for each test window."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.system.files import from_cell, write_csv

COLUMNS = ("fold", "subject", "recording", "onset_s", "label", "predicted")
_TEXT_COLUMNS = ("subject", "recording", "label", "predicted")


def answer_columns(probabilities: NDArray[np.float32], classes: Sequence[str]) -> dict[str, object]:
    """`predicted` and a `p_<class>` for each class."""
    rounded = probabilities.astype(float).round(7)
    columns = {f"p_{name}": rounded[:, index] for index, name in enumerate(classes)}
    return {"predicted": np.array(classes)[rounded.argmax(axis=1)], **columns}


def empty_predictions(classes: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(columns=[*COLUMNS, *(f"p_{name}" for name in classes)])


def classes_of(predictions: pd.DataFrame) -> list[str]:
    return [column[2:] for column in predictions.columns if column.startswith("p_")]


def write_predictions(path: Path, predictions: pd.DataFrame) -> None:
    twice = predictions[predictions.duplicated(["recording", "onset_s"])]
    if len(twice):
        raise RuntimeError(f"{len(twice)} test windows were predicted twice")
    onsets = [int(onset) if onset % 1 == 0 else round(onset, 6) for onset in predictions["onset_s"]]
    table = predictions.assign(onset_s=pd.Series(onsets, predictions.index, object))
    write_csv(path, list(table.columns), table.itertuples(index=False))


def read_predictions(path: Path) -> pd.DataFrame:
    try:
        # Subjects such as 007 and NA must stay text.
        types = dict.fromkeys(_TEXT_COLUMNS, str) | {"fold": int, "onset_s": float}
        table = pd.read_csv(path, dtype=types, keep_default_na=False)
        return table.assign(**{column: table[column].map(from_cell) for column in _TEXT_COLUMNS})
    except (OSError, ValueError, KeyError) as error:
        raise UserError(f"{path} cannot be read ({error}). Restore it from a copy.") from None
