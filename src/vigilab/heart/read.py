"""Heartbeats from whichever file of RR intervals or beat times holds them."""

from pathlib import Path

from vigilab.errors import UserError, check_number
from vigilab.heart.formats import kubios, npz, sections, table, wfdb
from vigilab.heart.formats.settings import BeatSettings, NoBeatsError
from vigilab.heart.series import Beats
from vigilab.signals.channels import Wanted
from vigilab.signals.formats.edf_layout import is_edf
from vigilab.signals.read import SIGNAL_SUFFIXES, is_wfdb
from vigilab.tables.text import cannot_open, decode_as, detect_encoding, read_text
from vigilab.tables.workbook import is_workbook

_HEAD_BYTES = 2**17


def holds_beats(path: Path, rate: float | None = None) -> bool:
    """Return whether a file holds RR intervals or beat times. Of a text, only the start is read.

    A file of beats that needs a flag, or has a damaged row, counts: `read_beats` names the cure.
    """
    try:
        if not path.is_file():
            return False
        if path.suffix.lower() == ".npz":
            return npz.recognises(path)
        if path.suffix.lower() in SIGNAL_SUFFIXES or is_wfdb(path) or is_edf(path):
            return False
        if is_workbook(path):
            return table.recognises(path, None, rate)
        text = _head_text(path)
        if wfdb.recognises(path, text):
            return True
        if "\0" in text:
            return False
        is_known = sections.recognises(text) or kubios.recognises(text) or wfdb.is_rdann(text)
        return is_known or table.recognises(path, text, rate)
    except (UserError, OSError):
        return False


def annotates_a_signal(path: Path) -> bool:
    """Return whether a file of beats lies beside its WFDB signal, which a folder yields instead."""
    return path.with_suffix(".hea").is_file() and path.with_suffix(".dat").is_file()


def read_beats(
    path: Path, column: Wanted = None, unit: str | None = None, rate: float | None = None
) -> Beats:
    """Read a file of RR intervals or beat times.

    `column` is a heading or a number from 1. `unit` is "ms", "s", "samples" or such as "1/1024s",
    and comes before what the file states. `rate` is that of sample numbers, in Hz.
    """
    if rate is not None:
        check_number("--rate", float(rate), 1)
    settings = BeatSettings(path, column, unit, rate)
    if is_workbook(path):
        return table.read(None, settings)
    head = _head_text(path)
    if path.suffix.lower() == ".npz":
        return npz.read(path)
    if wfdb.recognises(path, head):
        return wfdb.read(settings)
    if "\0" in head or path.suffix.lower() in SIGNAL_SUFFIXES:
        raise NoBeatsError(f"{path} holds no RR intervals or beats. For an ECG, leave --unit out.")
    text = read_text(path)
    if sections.recognises(text):
        return sections.read(text, settings)
    if kubios.recognises(text):
        return kubios.read(text, settings)
    if wfdb.is_rdann(text):
        return wfdb.read_rdann(text, settings)
    return table.read(text, settings)


def _head_text(path: Path) -> str:
    """Return the start of a file as text, without a last line that was cut short."""
    try:
        with path.open("rb") as file:
            raw = file.read(_HEAD_BYTES)
    except OSError as error:
        raise cannot_open(path, error) from None
    text = decode_as(raw, detect_encoding(raw, is_head=True))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if len(raw) < _HEAD_BYTES:
        return text
    last_break = text.rfind("\n")
    if last_break < len(text) / 2:  # the values stand in one row
        last_break = max(map(text.rfind, ",; \t"))
    return text[:last_break]
