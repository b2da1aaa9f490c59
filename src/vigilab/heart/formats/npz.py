"""An .npz with `beat_s`, and perhaps WFDB's symbols in `beat_type` and a `duration_s`."""

from dataclasses import replace
from pathlib import Path

from vigilab.errors import UserError
from vigilab.heart.formats.settings import NoBeatsError
from vigilab.heart.formats.timing import of_times
from vigilab.heart.formats.wfdb import of_symbols
from vigilab.heart.series import Beats
from vigilab.signals.formats.npz import array_names, load_array
from vigilab.signals.recording import MAX_DURATION_S


def recognises(path: Path) -> bool:
    """Return whether an .npz has beats."""
    return "beat_s" in array_names(path)


def read(path: Path) -> Beats:
    """Read the beats, with their types and the recording's length if the file has them."""
    names = array_names(path)
    if "beat_s" not in names:
        raise NoBeatsError(f"{path} has no array beat_s. For an ECG, leave --unit out.")
    times_s = load_array(path, "beat_s").squeeze()
    if times_s.ndim != 1 or times_s.dtype.kind in "US":
        raise UserError(f"{path}: beat_s is no row of numbers. Save each beat's time in seconds.")
    if "beat_type" in names:
        symbols = load_array(path, "beat_type").astype(str).ravel().tolist()
        if len(symbols) != len(times_s):
            raise UserError(
                f"{path}: beat_type and beat_s differ in length. Save one for each beat."
            )
        beats = of_symbols(times_s.astype(float), symbols, path)
    else:
        beats = of_times(times_s.astype(float), path)
    if "duration_s" in names:
        stated = load_array(path, "duration_s").ravel()
        if len(stated) != 1 or stated.dtype.kind in "US" or not stated[0] <= MAX_DURATION_S:
            raise UserError(f"{path}: duration_s is not a recording's length. Save it in seconds.")
        beats = replace(beats, duration_s=max(beats.duration_s, float(stated[0])))
    return replace(beats, form="beat times in an .npz")
