"""One channel of an `mne.io.Raw`, or of a file in one of the formats that MNE reads."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.recording import Recording, Start, check_size


def read_with_mne(path: Path, channel: Wanted = None, kind: str = "EEG") -> Recording:
    import mne

    try:
        return from_raw(mne.io.read_raw(path, verbose="error"), channel, kind, path)
    except UserError:
        raise
    except Exception as error:  # each of MNE's readers fails in its own way
        reason = str(error).partition("\n")[0][:200]
        raise UserError(
            f"{path} cannot be read as a recording ({reason}). Export it as EDF."
        ) from None


def from_raw(
    raw: Any, channel: Wanted = None, kind: str = "EEG", name: object = "the Raw"
) -> Recording:
    from mne.io.constants import FIFF

    of_kind = [
        n for n, t in zip(raw.ch_names, raw.get_channel_types(), strict=True) if t == kind.lower()
    ]
    if channel is None and len(of_kind) == 1:
        channel = of_kind[0]

    def read(index: int) -> Recording:
        rate, label = raw.info["sfreq"], raw.ch_names[index]
        check_size(name, label, rate, raw.n_times / rate)
        in_volts = raw.info["chs"][index]["unit"] == FIFF.FIFF_UNIT_V
        samples = raw.get_data([index], verbose="error")[0] * (1e6 if in_volts else 1)
        start = None
        if measured := raw.info["meas_date"]:
            first = measured + timedelta(seconds=raw.first_time)
            start = Start.at(first.time(), first.date())
        return Recording(samples.astype(np.float32), rate, label, "uV" * in_volts, start)

    return read_channel(raw.ch_names, read, channel, kind, name)
