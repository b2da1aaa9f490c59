"""predictions.csv, the only source of a test result: one row for each test window."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.system.files import from_cell, seconds_cell, write_csv

COLUMNS = ("fold", "subject", "recording", "onset_s", "label", "predicted")
_TEXT_COLUMNS = ("subject", "recording", "label", "predicted")


def answer_columns(probabilities: NDArray[np.float32], classes: Sequence[str]) -> dict[str, object]:
    """Turn probabilities, (windows, classes), into `predicted` and a `p_<class>` for each class."""
    rounded = probabilities.astype(float).round(7)
    columns = {f"p_{name}": rounded[:, index] for index, name in enumerate(classes)}
    return {"predicted": np.array(classes)[rounded.argmax(axis=1)], **columns}


def empty_predictions(classes: Sequence[str]) -> pd.DataFrame:
    """Return a table with the columns of predictions.csv, and no rows."""
    return pd.DataFrame(columns=[*COLUMNS, *(f"p_{name}" for name in classes)])


def classes_of(predictions: pd.DataFrame) -> list[str]:
    """Return the classes of a table of predictions, in the order of its `p_<class>` columns."""
    return [column[2:] for column in predictions.columns if column.startswith("p_")]


def write_predictions(path: Path, predictions: pd.DataFrame) -> None:
    """Write a table of predictions, in which no window may be twice."""
    if n_twice := predictions.duplicated(["recording", "onset_s"]).sum():
        raise RuntimeError(f"{n_twice} test windows were predicted twice")
    onsets = list(map(seconds_cell, predictions["onset_s"]))
    table = predictions.assign(onset_s=pd.Series(onsets, predictions.index, object))
    write_csv(path, list(table.columns), table.itertuples(index=False))


def read_predictions(path: Path) -> pd.DataFrame:
    """Read the predictions.csv of a run or of a fold.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    pandas.DataFrame
        A row for each test window: `fold`, `subject`, `recording`, `onset_s`, `label`,
        `predicted`, and a `p_<class>` for each class.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.runs import read_predictions
    >>> predictions = read_predictions(Path("runs/first/predictions.csv"))
    >>> list(predictions)[:7]
    ['fold', 'subject', 'recording', 'onset_s', 'label', 'predicted', 'p_W']
    """
    try:
        # Subjects such as 007 and NA must stay text.
        types = dict.fromkeys(_TEXT_COLUMNS, str) | {"fold": int, "onset_s": float}
        table = pd.read_csv(path, dtype=types, keep_default_na=False)
        return table.assign(**{column: table[column].map(from_cell) for column in _TEXT_COLUMNS})
    except (OSError, ValueError, KeyError) as error:
        raise UserError(f"{path} cannot be read ({error}). Restore it from a copy.") from None
