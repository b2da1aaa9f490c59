"""python -m tools.hrv_checks DATA: the checks of docs/heart.md, on real beats.

DATA holds gudb/r_peaks.csv, mitdb/ and slpdb-beats/. The correction's limits were chosen on gudb's
even subjects, on mitdb and on every second record of slpdb, so the odd subjects are its test.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

import vigilab
from vigilab.heart import Beats, correct
from vigilab.signals.recording import Values

FAULTS = ("missed", "extra", "ectopic, with a pause", "ectopic, without")
NEUROKIT_NAMES = {
    "mean_nn_ms": "MeanNN",
    "sdnn_ms": "SDNN",
    "rmssd_ms": "RMSSD",
    "sd1_ms": "SD1",
    "sd2_ms": "SD2",
    "pnn50_percent": "pNN50",
    "lf_ms2": "LF",
    "hf_ms2": "HF",
}
GUDB_RATE = 250
_DRAWS = 10
_BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")


def gudb_series(data: Path) -> Iterator[tuple[int, str, Values]]:
    """Yield each subject and task of gudb, with its beats' times."""
    table = pd.read_csv(data / "gudb" / "r_peaks.csv")
    for (subject, task), rows in table.groupby(["subject", "task"]):
        yield subject, task, rows["sample_250hz"].to_numpy() / GUDB_RATE


def planted(times_s: Values, fault: str, rng: np.random.Generator) -> Values:
    """Give 2% of the beats a fault. An ectopic beat comes 20 to 40% of its interval early."""
    count = max(round(0.02 * len(times_s)), 1)
    beats = rng.choice(np.arange(3, len(times_s) - 3, 4), count, replace=False)
    if fault == "missed":
        return np.delete(times_s, beats)
    if fault == "extra":
        after_s = rng.uniform(0.25, 0.75, count) * np.diff(times_s)[beats]
        return np.sort(np.append(times_s, times_s[beats] + after_s))
    early_s = np.zeros(len(times_s))
    early_s[beats] = rng.uniform(0.2, 0.4, count) * np.diff(times_s)[beats - 1]
    return times_s - (early_s if fault.endswith("pause") else early_s.cumsum())


def measures_of(times_s: Values, correction: bool = True) -> dict[str, float]:
    return vigilab.hrv(times_s, unit="s", correction=correction).whole


def neurokit_measures(times_s: Values) -> dict[str, float]:
    """Return NeuroKit2's measures of uncorrected beats, under our names and in our units."""
    import neurokit2

    peaks = np.round(times_s * GUDB_RATE).astype(int)
    in_time = neurokit2.hrv_time(peaks, GUDB_RATE).iloc[0]
    in_bands = neurokit2.hrv_frequency(peaks, GUDB_RATE, normalize=False).iloc[0]
    results = {**in_time, **in_bands, **neurokit2.hrv_nonlinear(peaks, GUDB_RATE).iloc[0]}
    return {key: results[f"HRV_{name}"] for key, name in NEUROKIT_NAMES.items()}


def planting_table(data: Path) -> pd.DataFrame:
    """Return how far planted faults move RMSSD from that of the beats as published."""
    rng, rows = np.random.default_rng(0), []
    for subject, task, times_s in gudb_series(data):
        if subject % 2 == 0:
            continue
        clean = measures_of(times_s)["rmssd_ms"]
        for fault in _DRAWS * FAULTS:
            faulty_s = planted(times_s, fault, rng)
            errors = [
                abs(measures_of(faulty_s, fix)["rmssd_ms"] / clean - 1) for fix in (True, False)
            ]
            posture = "seated" if task in ("sitting", "maths") else "moving"
            rows.append([posture, fault, errors[0] <= 0.1, *errors])
    table = pd.DataFrame(rows, columns=["tasks", "fault", "within 10%", "error", "uncorrected"])
    how = {"within 10%": ["mean", "size"], "error": ["median", "max"], "uncorrected": "median"}
    return table.groupby(["tasks", "fault"]).agg(how)


def neurokit_table(data: Path) -> pd.DataFrame:
    """Return our measures as ratios to NeuroKit2's, with and without our correction."""
    rows = []
    for _, task, times_s in gudb_series(data):
        if task in ("sitting", "maths"):
            theirs = pd.Series(neurokit_measures(times_s))
            for is_corrected in (False, True):
                ours = pd.Series(measures_of(times_s, is_corrected))[theirs.index]
                rows.append({"corrected": is_corrected, **(ours / theirs)})
    return pd.DataFrame(rows).groupby("corrected").quantile([0, 0.05, 0.5, 0.95, 1])


def irregular_shares(data: Path) -> dict[str, float]:
    """Return the share of intervals that are called irregular, from experts' beats and labels."""
    called: dict[str, list[bool]] = {"mitdb, atrial fibrillation": [], "mitdb, other": []}
    for path in sorted((data / "mitdb").glob("*.atr")):
        marks = wfdb.rdann(str(path.with_suffix("")), "atr")
        symbols, times_s = pd.Series(marks.symbol), marks.sample / marks.fs
        rhythms = pd.Series(marks.aux_note).where(symbols == "+").ffill().fillna("")
        is_beat = symbols.isin(_BEAT_SYMBOLS).to_numpy()
        is_odd = ~symbols.isin(set("NLR")).to_numpy()[is_beat]
        intervals = correct(Beats(times_s[is_beat], times_s[-1], is_odd=is_odd)).intervals
        is_af = np.interp(intervals.ends_s, times_s, rhythms.str.startswith("(AFIB")) > 0.5
        for name, mask in zip(called, (is_af, ~is_af), strict=True):
            called[name] += intervals.is_irregular[mask].tolist()
    series = {
        "gudb": [times_s for *_, times_s in gudb_series(data)],
        "slpdb": [np.load(path)["beat_s"] for path in (data / "slpdb-beats").glob("*.npz")],
    }
    for name, all_times_s in series.items():
        masks = [correct(Beats(one, one[-1])).intervals.is_irregular for one in all_times_s]
        called[name] = np.concatenate(masks).tolist()
    return {name: round(float(np.mean(flags)), 4) for name, flags in called.items()}


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.hrv_checks", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    data = parser.parse_args().data
    print(planting_table(data).round(3).to_string())
    print(neurokit_table(data).round(3).to_string())
    print(irregular_shares(data))


if __name__ == "__main__":
    main()
