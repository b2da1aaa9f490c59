"""A reader for each format of sleep scoring. A new format is a new file here, and nothing else.

Every module in this folder is loaded as a format, so shared code belongs one folder up. A format's
file must hold these four names, which `Format` describes in full:

    NAME = "Acme text"      # what the user is told that the file is
    SUFFIXES = (".acme",)   # in lower case: what a folder is searched for

    def recognises(file: LabelFile) -> bool:
        return file.text.startswith("Acme scoring")

    def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
        rows = [(number, line.split(";")) for number, line in file.lines[1:]]
        return Scoring([Mark(float(onset), 30, word, number) for number, (onset, word) in rows])

It may also hold these two:

    RANK = 0          # the order of asking: lowest first, then by file name; the default is 1
    IS_TABLE = True   # give way to `general.py` when the user names a column; else leave it out

The first format that recognises a file reads it. A reader only lists the rows: `labels/placing.py`
then maps their words, chooses a scorer, sets events aside and accounts for every row.

`LabelFile` is in `labels/file.py`, `Mark` and `Scoring` in `labels/scoring.py`, `LabelSettings` in
`labels/words.py`, and `Timeline` in `signals/recording.py`. Start from `wonambi.py` for XML,
`domino.py` for text, or `hmc.py` for a table with a header. Then add a writer of the same name to
`tests/label_writers.py`, whose files the tests read back, both whole and damaged.
"""

import importlib
import pkgutil
from typing import Protocol, cast

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.text import read_text

__all__ = ["Format"]


class Format(Protocol):
    """What the module of a label format holds. The module itself is the format: it needs no class.

    Attributes
    ----------
    NAME
        What the user is told that the file is.
    SUFFIXES
        The suffixes, in lower case and with their dots, that a folder of recordings is searched
        for. `recognises` is asked about files of any suffix.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.labels.file import LabelFile
    >>> from vigilab.labels.formats import general
    >>> from vigilab.labels.words import LabelSettings
    >>> from vigilab.signals import Timeline
    >>> file = LabelFile(Path("night.txt"))
    >>> general.recognises(file)
    True
    >>> len(general.read(file, Timeline(72 * 30), LabelSettings()).marks)
    72
    """

    NAME: str
    SUFFIXES: tuple[str, ...]

    def recognises(self, file: LabelFile) -> bool:
        """Tell whether a file is in this format.

        Parameters
        ----------
        file
            Any file that no earlier format has recognised. It may be binary, empty or damaged.

        Returns
        -------
        bool
            True if `read` should read the file. No later format is then asked.
        """

    def read(self, file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
        """List the rows of a file that `recognises` accepted.

        Parameters
        ----------
        file
            The label file.
        signal
            The length and start time of the signal, for placing clock times. The length is
            infinite if the signal is not known, and the start is None if it has none.
        settings
            What the user has stated about the file.

        Returns
        -------
        Scoring
            Every row, with its onset in seconds from the signal's start and its word as written.

        Raises
        ------
        NoLabelsError
            If the file is sound, and holds no scoring.
        UserError
            If the file is damaged, or could mean two things. Name the file and the cure.
        """


_MODULES = [importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)]
FORMATS = cast(list[Format], sorted(_MODULES, key=lambda module: getattr(module, "RANK", 1)))
"""Every format, in the order in which they are asked."""


def format_of(file: LabelFile, settings: LabelSettings) -> Format:
    """Return the first format that recognises a file, or refuse the file and say why."""
    if not file.path.exists():
        raise UserError(f"{file.path} does not exist. Check the path.")
    names_a_column = settings.column is not None or settings.time_column is not None
    for reader in FORMATS:
        gives_way = names_a_column and hasattr(reader, "IS_TABLE")
        if not gives_way and reader.recognises(file):
            return reader
    if file.xml is not None:
        raise NoLabelsError(
            f"{file.path} is XML (<{file.xml.tag[:40]}>) without sleep stages in a known form. "
            "Export them as EDF+ annotations or as a table."
        )
    read_text(file.path)  # raises an error that names what keeps the file from being read
    raise UserError(f"{file.path} is empty. Export the scoring again.")
