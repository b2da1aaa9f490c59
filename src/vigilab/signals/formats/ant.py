"""An ANT Neuro file as a Raw. Importing this needs MNE and antio.

MNE's own reader asks for the birth date, at which antio crashes the interpreter if the file has no
patient record. It also unpacks all channels at once.
"""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from antio import parser, read_cnt

from vigilab.signals.recording import to_microvolts

_BLOCK_SAMPLES = 2**16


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

    def _read_segment_file(
        self, data: Any, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        file, scales = read_cnt(self.filenames[fi]), self._raw_extras[fi]["scales"][idx, None]
        for first in range(start, stop, _BLOCK_SAMPLES):
            end = min(first + _BLOCK_SAMPLES, stop)
            data[:, first - start : end - start] = parser.read_data(file, first, end)[idx] * scales
