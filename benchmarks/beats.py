"""The beat detector beside SleepECG's and NeuroKit2's, and its memory and time on a whole day.

The ECG is the five real minutes that SleepECG ships, resampled and repeated.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.signal import resample_poly

from benchmarks.measure import MissingInputError, Row, Setting, medians_s, python
from vigilab.heart import find_beats
from vigilab.signals.recording import Samples

_FIND_BEATS = (
    "import sys, numpy, vigilab.heart; vigilab.heart.find_beats(numpy.load(sys.argv[1]), 1000)"
)


def detector(setting: Setting) -> Iterator[Row]:
    """Time half an hour and a night at several rates, and then a day at 1,000 Hz."""
    try:
        import neurokit2
        import sleepecg
    except ImportError:
        raise MissingInputError("pip install 'vigilab[peers]'") from None
    minutes, toy_rate = sleepecg.get_toy_ecg()

    def repeated(hours: float, rate: int) -> Samples:
        resampled = resample_poly(minutes, rate, toy_rate).astype(np.float32)
        return np.resize(resampled, round(hours * 3600 * rate))

    def neurokit(ecg: Samples, rate: int) -> object:
        return neurokit2.ecg_findpeaks(neurokit2.ecg_clean(ecg, rate), rate)

    peers = {"SleepECG": sleepecg.detect_heartbeats, "NeuroKit2": neurokit}
    for rate in (100, 250, 360, 1000):
        for hours, names in ((0.5, list(peers)), (8, ["SleepECG"])):
            ecg = repeated(hours, rate)
            detectors = [find_beats, *(peers[name] for name in names)]
            ours_s, *peers_s = medians_s(*(partial(detect, ecg, rate) for detect in detectors))
            for name, peer_s in zip(names, peers_s, strict=True):
                job = f"beats of {hours:g} h at {rate:,} Hz"
                yield Row(job, "ms", 1000 * ours_s, 1000 * peer_s, name)
    day = repeated(24, 1000)
    day_s, part_s = medians_s(
        *(partial(find_beats, ecg, 1000) for ecg in (day, day[: len(day) // 8]))
    )
    yield Row("beats of 24 h at 1,000 Hz", "s", day_s, 8 * part_s, "8 times those of 3 h")
    path = setting.new_folder() / "day.npy"
    np.save(path, day)
    yield Row("its peak memory, with the ECG's 346 MB", "MB", python("-c", _FIND_BEATS, path))
