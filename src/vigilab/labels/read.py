"""A sleep scoring from whichever format holds it."""

from pathlib import Path
from typing import Any

from vigilab.labels.file import LabelFile
from vigilab.labels.formats import FORMATS, format_of
from vigilab.labels.intervals import Intervals
from vigilab.labels.placing import place
from vigilab.labels.stages import StageCodes
from vigilab.labels.words import LabelSettings, as_readers_see
from vigilab.signals.recording import Timeline

LABEL_SUFFIXES = tuple(dict.fromkeys(suffix for reader in FORMATS for suffix in reader.SUFFIXES))


def read_stages(
    path: Path,
    signal: Timeline,
    codes: StageCodes = None,
    label_s: float = 30.0,
    column: str | int | None = None,
    **more: Any,
) -> Intervals:
    """Read a sleep scoring in any known format, and place its labels on the signal's clock.

    Parameters
    ----------
    path
        The label file, or a recording that holds annotations.
    signal
        The length and start time of the signal that was scored. An infinite length stands for a
        signal that is not known.
    codes
        What the file's numbers and unknown words mean: a set ("aasm", "rk", "wake5" or "ucddb"), a
        mapping such as {0: "W", 5: "REM"}, or text that mixes both, such as "rk,Dozing:N1".
    label_s
        The length in seconds of a label for which the file gives none.
    column
        Which column of a table holds the stages: a heading, or a number from 1.
    **more
        `time_column`, `scorer`, `times`, `decimal` and `skip_rows`, as in `LabelSettings`.

    Returns
    -------
    Intervals
        The stages. Its `notes` hold the warnings, and its `account` says what became of each row.

    Raises
    ------
    UserError
        If the file holds no stages, or could be read in two ways. The message names the cure.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.labels import read_stages
    >>> from vigilab.signals import read_recording
    >>> signal = read_recording(Path("night.edf")).timeline
    >>> stages = read_stages(Path("night.txt"), signal)
    >>> len(stages.items), stages.account.format
    (72, 'a stage a line')
    """
    settings = LabelSettings(codes, label_s, column, **more)
    file = LabelFile(path)
    reader = format_of(file, settings)
    scoring = reader.read(file, *as_readers_see(signal, settings))
    return place(scoring, reader.NAME, signal, settings, path)
