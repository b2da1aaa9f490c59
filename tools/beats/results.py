"""The tables of docs/beats.md, each as lines of Markdown."""

from collections import Counter
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from tools.beats.material import RATE, Record, match, read_lead, with_noise
from vigilab.heart import find_beats, r_peaks
from vigilab.heart.series import Beats
from vigilab.signals import read_recording
from vigilab.signals.recording import Values

Detector = Callable[[Values, int], Values]

_NORMAL = list("NLR")
_BEATLESS = ("Subject02_1", "Subject13_1", "Subject20_2", "Subject35_2")


def detectors() -> dict[str, Detector]:
    """Return ours, and each peer that is installed, with its default settings."""
    by_name: dict[str, Detector] = {
        "`find_beats`": lambda ecg, rate: find_beats(ecg, rate).times_s,
        "`r_peaks`": lambda ecg, rate: np.asarray(r_peaks(ecg, rate), float),
    }
    if find_spec("sleepecg"):
        import sleepecg

        by_name["SleepECG"] = lambda ecg, rate: sleepecg.detect_heartbeats(ecg, rate) / rate
    if find_spec("neurokit2"):
        import neurokit2

        def neurokit(ecg: Values, rate: int) -> Values:
            cleaned = neurokit2.ecg_clean(ecg, rate)
            return neurokit2.ecg_findpeaks(cleaned, rate)["ECG_R_Peaks"] / rate

        by_name["NeuroKit2"] = neurokit
    return by_name


def accuracy(parts: dict[str, list[Record]], noise: Values) -> Iterator[str]:
    """Compare the detectors on each part of the records."""
    yield from _head(
        "detector", "records", "sensitivity", "precision", "F1", "ventricular", "F1 with noise"
    )
    for name, detect in detectors().items():
        clean, noisy = {}, {}
        for record in parts["all"]:
            clean[record.name] = _count(record, detect(record.ecg, RATE))
            noisy[record.name] = _count(record, detect(with_noise(record.ecg, noise), RATE))
        for part, records in parts.items():
            total = sum((clean[record.name] for record in records), Counter[str]())
            noisy_total = sum((noisy[record.name] for record in records), Counter[str]())
            shares = total["hits"] / total["true"], total["hits"] / total["found"], _f1(total)
            ventricular = f"{total['V hits'] / total['V']:.1%}"
            yield _row(name, part, *map(_share, shares), ventricular, _share(_f1(noisy_total)))


def rates(records: list[Record]) -> Iterator[str]:
    """Resample the records, and compare the beats with the marks and with those at 360 Hz."""
    yield from _head("rate, Hz", "F1", "ventricular", "against 360 Hz, ms", "against the marks, ms")
    originals = [find_beats(record.ecg, RATE).times_s for record in records]
    for rate, sign in ((100, 1), (130, 1), (250, 1), (RATE, 1), (RATE, -1), (1000, 1)):
        total, own_ms, marks_ms = Counter[str](), list[float](), list[float]()
        for record, original_s in zip(records, originals, strict=True):
            beats = find_beats(sign * resample_poly(record.ecg, rate, RATE), rate)
            total += _count(record, beats.times_s)
            found, original = (
                match(record.times_s, beats.times_s),
                match(record.times_s, original_s),
            )
            is_normal = np.isin(record.symbols, _NORMAL) & (found >= 0) & (original >= 0)
            is_normal &= ~np.asarray(beats.is_odd)[found]
            for errors_ms, reference_s in (
                (own_ms, original_s[original]),
                (marks_ms, record.times_s),
            ):
                errors_s = np.diff(beats.times_s[found] - reference_s)[
                    is_normal[1:] & is_normal[:-1]
                ]
                errors_ms.append(1000 * np.sqrt(np.mean(errors_s**2)))
        spreads = (f"{np.median(ms):.2f} ({max(ms):.1f})" for ms in (own_ms, marks_ms))
        name = f"{rate}, upside down" if sign < 0 else str(rate)
        yield _row(name, _share(_f1(total)), f"{total['V hits'] / total['V']:.1%}", *spreads)


def oddness(parts: dict[str, list[Record]], noise: Values) -> Iterator[str]:
    """Count the ventricular and normal beats that are called odd, and the unusable time."""
    yield from _head(
        "records", "ventricular, odd", "normal, odd", "in the median record", "unusable"
    )
    for is_noisy in (False, True):
        for part, records in parts.items():
            ventricular, normal, all_beats = [], [], []
            for record in records:
                beats = find_beats(with_noise(record.ecg, noise) if is_noisy else record.ecg, RATE)
                found = match(record.times_s, beats.times_s)
                is_odd = np.asarray(beats.is_odd)[found] & (found >= 0)
                ventricular.append(is_odd[record.symbols == "V"])
                normal.append(is_odd[np.isin(record.symbols, _NORMAL)])
                all_beats.append(beats)
            yield _row(
                f"{part}, with noise" if is_noisy else part,
                f"{np.concatenate(ventricular).mean():.1%}",
                f"{np.concatenate(normal).mean():.2%}",
                f"{np.median([is_odd.mean() for is_odd in normal]):.2%}",
                _unusable(all_beats),
            )


def unusable(data: Path) -> Iterator[str]:
    """Give the unusable share of other real ECGs, and of signals without a heartbeat."""
    yield from _head("signal", "unusable")

    def beats_of(path: Path, channel: str | None = None) -> Beats:
        recording = read_recording(path, channel)
        return find_beats(recording.samples, recording.rate)

    eegmat = {path.stem: beats_of(path, "ECG ECG") for path in data.glob("eegmat/*.edf")}
    beatless = [eegmat.pop(stem) for stem in _BEATLESS]
    yield _row(f"eegmat, {len(eegmat)} files with a heartbeat", _unusable(list(eegmat.values())))
    drives = [beats_of(path.with_suffix(".hea"), "ECG") for path in data.glob("drivedb/*.dat")]
    yield _row(f"drivedb, {len(drives)} files", _unusable(drives))
    yield _row("eegmat, 4 files without a heartbeat", _unusable(beatless))
    for name in ("bw", "ma", "em"):
        yield _row(
            f"nstdb `{name}` alone", _unusable([find_beats(read_lead(data / "nstdb" / name), RATE)])
        )
    yield _row("a night of ucddb's EEG", _unusable([beats_of(data / "ucddb/night/ucddb018.edf")]))


def _count(record: Record, found_s: Values) -> Counter[str]:
    is_hit, is_ventricular = match(record.times_s, found_s) >= 0, record.symbols == "V"
    counts = {"true": len(is_hit), "found": len(found_s), "hits": int(is_hit.sum())}
    return Counter(
        counts | {"V": int(is_ventricular.sum()), "V hits": int(is_hit[is_ventricular].sum())}
    )


def _f1(counts: Counter[str]) -> float:
    return 2 * counts["hits"] / (counts["true"] + counts["found"])


def _unusable(all_beats: list[Beats]) -> str:
    unusable_s = sum(np.diff(beats.unusable_s).sum() for beats in all_beats)
    return f"{unusable_s / sum(beats.duration_s for beats in all_beats):.2%}"


def _share(share: float) -> str:
    return f"{share:.4f}".removeprefix("0")


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _head(*names: str) -> list[str]:
    return [_row(*names), _row(*["---"] * len(names))]
