"""Reading what a stress model is given: an ECG, or an RR file."""

from pathlib import Path

from vigilab.errors import UserError
from vigilab.heart.pulses import Pulses
from vigilab.heart.read import holds_beats, read_beats
from vigilab.signals.channels import Wanted
from vigilab.signals.read import read_recording
from vigilab.signals.recording import Recording


def read_ecg_or_pulses(path: Path, channel: Wanted, rate: float | None) -> Recording:
    """Read an ECG, or else an RR file. There, a channel that the user names is the column."""
    if not holds_beats(path, rate):
        return read_recording(path, channel, "ECG", rate)
    column = channel if isinstance(channel, str | int) else None
    try:
        return Pulses.of(read_beats(path, column=column, rate=rate), path)
    except UserError as error:
        if "--unit" not in str(error):
            raise
        raise UserError(
            f"{error} Only vigilab heart has --unit: for a stress model, put the unit into the "
            "column's heading, as in 'RR (ms)' or 'time (s)'."
        ) from None
