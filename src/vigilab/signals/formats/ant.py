"""An ANT Neuro file as a Raw. Importing this needs MNE and antio.

MNE's own reader asks for the birth date, at which antio crashes the interpreter if the file has no
patient record. It also unpacks all channels at once.
"""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import mne
import numpy as np
from antio import parser, read_cnt

from vigilab.signals.recording import to_microvolts
from vigilab.tables.clock import DAY_S
from vigilab.tables.text import decode

_BLOCK_SAMPLES = 2**16
# A line of a .seg file: days since `_DAY_ZERO`, a fraction of a second, and a count of samples.
_SEGMENT = re.compile(r"^ *(\d[\d.,eE+]*)[ \t]+(\d[\d.,eE+-]*)[ \t]+(\d+)\s*$", re.MULTILINE)
_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)


class RawANT(mne.io.BaseRaw):
    """A Raw that reads an ANT Neuro .cnt file a block at a time."""

    def __init__(self, path: Path) -> None:
        file = read_cnt(path)
        names, units, *_ = parser.read_info(file)
        factors, new_units = zip(*map(to_microvolts, units), strict=True)
        # BIP channels are auxiliary inputs, which may carry an ECG.
        types = [
            ("bio" if name.startswith("BIP") else "eeg") if unit else "misc"
            for name, unit in zip(names, new_units, strict=True)
        ]
        rate = file.get_sample_frequency()
        info = mne.create_info(names, rate, types, verbose="error")
        info.set_meas_date(parser.read_meas_date(file))
        scales = np.where(np.array(new_units) == "uV", np.array(factors) * 1e-6, 1)
        super().__init__(
            info,
            last_samps=[file.get_sample_count() - 1],
            filenames=[path],
            raw_extras=[{"scales": scales}],
            verbose="error",
        )
        onsets, durations, texts, _, unplugged = parser.read_triggers(file)
        marks = mne.Annotations(np.divide(onsets, rate), np.divide(durations, rate), texts)
        for sample in unplugged["start"]:
            marks.append(sample / rate, 0, "boundary")
        self.set_annotations(marks, emit_warning=False)

    def segment_starts(self) -> dict[int, datetime | None]:
        """Return the first sample of each stretch, and its time, by the .seg file beside this one.

        That file lists every stretch but the first. One that does not fit the samples is not used.
        """
        path = Path(self.filenames[0]).with_suffix(".seg")
        segments = _SEGMENT.findall(decode(path.read_bytes())) if path.is_file() else []
        starts: dict[int, datetime | None] = {0: self.info["meas_date"]}
        sample = int(self.n_times) - sum(int(count) for *_, count in segments)
        if sample <= 0:
            return starts
        for days, fraction, count in segments:
            if int(count):
                starts[sample] = _time_of(days, fraction)
            sample += int(count)
        return starts

    def _read_segment_file(
        self, data: Any, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        file, scales = read_cnt(self.filenames[fi]), self._raw_extras[fi]["scales"][idx, None]
        for first in range(start, stop, _BLOCK_SAMPLES):
            end = min(first + _BLOCK_SAMPLES, stop)
            data[:, first - start : end - start] = parser.read_data(file, first, end)[idx] * scales


def _time_of(days: str, fraction: str) -> datetime | None:
    try:
        whole_s = round(float(days.replace(",", ".")) * DAY_S)
        return _DAY_ZERO + timedelta(seconds=whole_s + float(fraction.replace(",", ".")))
    except (ValueError, OverflowError):
        return None
