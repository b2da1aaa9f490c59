"""Heart rate and its variability over any stretches of a recording (Task Force 1996)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vigilab.heart import spectrum
from vigilab.heart.correction import NORMAL, Corrected
from vigilab.signals.quality import share_covered
from vigilab.signals.recording import Values

Span = tuple[float, float]

MEASURES = {
    "heart_rate_bpm": "Heart rate (bpm)",
    "mean_nn_ms": "Mean NN (ms)",
    "sdnn_ms": "SDNN (ms)",
    "rmssd_ms": "RMSSD (ms)",
    "sdsd_ms": "SDSD (ms)",
    "nn50": "NN50",
    "pnn50_percent": "pNN50 (%)",
    "triangular_index": "Triangular index",
    "tinn_ms": "TINN (ms)",
    "vlf_ms2": "VLF (ms²)",
    "lf_ms2": "LF (ms²)",
    "hf_ms2": "HF (ms²)",
    "total_power_ms2": "Total power (ms²)",
    "lf_nu": "LF (n.u.)",
    "hf_nu": "HF (n.u.)",
    "lf_hf": "LF/HF",
    "lf_peak_hz": "LF peak (Hz)",
    "hf_peak_hz": "HF peak (Hz)",
    "sd1_ms": "SD1 (ms)",
    "sd2_ms": "SD2 (ms)",
    "sd1_sd2": "SD1/SD2",
}
"""The key of each measure, with its heading in a report."""

LEAST_S = {
    "heart_rate": 5,
    "rmssd": 10,
    "sdnn": 30,
    "histogram": 300,
    "vlf": 300,
    "lf": 120,
    "hf": 60,
}
LEAST_SOUND_SHARE = 0.7
MOST_CORRECTED_SHARE = 0.2
STANDARD_S = 300
_SLACK = 0.95  # a recording of two minutes has a little less between its first beat and its last
_LEAST_STEPS = 5
_BIN_MS = 1000 / 128


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The beats within some stretches of time: a window, a condition or a whole recording.

    An interval belongs to the excerpt if both of its beats lie in one of `spans_s`.
    """

    beats: Corrected
    spans_s: Sequence[Span]
    detrend: bool = False

    @property
    def duration_s(self) -> float:
        return sum(end_s - start_s for start_s, end_s in self.spans_s)

    @cached_property
    def _slices(self) -> list[slice]:
        """The intervals of each span."""
        ends_s = self.beats.intervals.ends_s
        slices = []
        for start_s, end_s in self.spans_s:
            first, end = np.searchsorted(ends_s, start_s), np.searchsorted(ends_s, end_s, "right")
            if (
                first < end
                and ends_s[first] - self.beats.intervals.lengths_s[first] < start_s - 1e-6
            ):
                first += 1
            slices.append(slice(first, end))
        return slices

    def _taken(self, values: np.ndarray) -> np.ndarray:
        """Return the excerpt's part of an array that has a value for each interval."""
        return np.concatenate([values[:0], *(values[part] for part in self._slices)])

    @cached_property
    def _nn_by_span(self) -> list[tuple[Values, Values]]:
        """The times of each span's normal intervals, and their lengths in ms."""
        intervals, series = self.beats.intervals, []
        for part in self._slices:
            is_nn = intervals.is_nn[part]
            times_s, lengths_ms = (
                intervals.ends_s[part][is_nn],
                1000 * intervals.lengths_s[part][is_nn],
            )
            series.append(
                (times_s, spectrum.detrended(times_s, lengths_ms) if self.detrend else lengths_ms)
            )
        return series

    @cached_property
    def nn_ms(self) -> Values:
        return np.concatenate([[], *(lengths_ms for _, lengths_ms in self._nn_by_span)])

    @cached_property
    def pairs_ms(self) -> Values:
        """Each normal interval beside the next, as (pairs, 2). No pair spans what is left out."""
        pairs = [np.empty((0, 2))]
        for part, (_, lengths_ms) in zip(self._slices, self._nn_by_span, strict=True):
            follows_on = np.diff(np.flatnonzero(self.beats.intervals.is_nn[part])) == 1
            pairs.append(np.column_stack([lengths_ms[:-1], lengths_ms[1:]])[follows_on])
        return np.vstack(pairs)

    @cached_property
    def shares(self) -> dict[str, float]:
        """The shares of its beats that are not normal, and of its time that cannot be used."""
        beats, intervals = self.beats, self.beats.intervals
        edges = np.searchsorted(
            beats.times_s, np.reshape(self.spans_s, (-1, 2)) + np.array([0, 1e-9])
        )
        kinds = np.concatenate([beats.kinds[:0], *(beats.kinds[a:b] for a, b in edges)])
        starts_s, ends_s = np.transpose(self.spans_s)
        covered = share_covered(beats.unusable_s.tolist(), starts_s, ends_s - starts_s)
        irregular_s = self._taken(intervals.lengths_s)[self._taken(intervals.is_irregular)].sum()
        return {
            "n_beats": len(kinds),
            "share_corrected": float(np.mean(kinds != NORMAL)) if len(kinds) else math.nan,
            "share_unusable": float(covered @ (ends_s - starts_s) / self.duration_s),
            "share_irregular": float(irregular_s / self.duration_s),
        }

    def band_spectrum(self, band: str) -> spectrum.Spectrum | None:
        """Return the spectrum of the pieces that are long enough for a band, if they suffice."""
        pieces = [piece for series in self._nn_by_span for piece in spectrum.unbroken(*series)]
        result = spectrum.spectrum_of(pieces, _SLACK * LEAST_S[band]) if self.is_sound else None
        return result if result and self._holds(0.5, result.duration_s) else None

    @cached_property
    def is_sound(self) -> bool:
        """Whether enough of the excerpt is normal intervals for a measure of variability."""
        # The intervals across a span's ends are no damage.
        at_ends_s = len(self.spans_s) * self.nn_ms.mean() / 1000 if len(self.nn_ms) else 0
        return (
            len(self.pairs_ms) >= _LEAST_STEPS
            and self._holds(LEAST_SOUND_SHARE, self.nn_ms.sum() / 1000 + at_ends_s)
            and self.shares["share_corrected"] <= MOST_CORRECTED_SHARE
        )

    def measures(self) -> dict[str, float]:
        """Return each of `MEASURES`, and the `shares`. What cannot be measured is NaN."""
        results = dict.fromkeys(MEASURES, math.nan)
        intervals = self.beats.intervals
        usable_s = self._taken(intervals.lengths_s)[self._taken(intervals.is_usable)]
        is_mostly_there = self._holds(0.5, usable_s.sum())
        if self._lasts("heart_rate") and len(usable_s) >= 2 and is_mostly_there:
            results["heart_rate_bpm"] = 60 / usable_s.mean()
        if self.is_sound and self._lasts("rmssd"):
            results |= self._time_measures() | self._frequency_measures()
        return {key: float(value) for key, value in results.items()} | self.shares

    def _lasts(self, measure: str) -> bool:
        return self.duration_s >= _SLACK * LEAST_S[measure]

    def _holds(self, share: float, seconds: float) -> bool:
        """Say whether so long is a share of the excerpt, or for a long one of five minutes."""
        return seconds >= share * min(self.duration_s, STANDARD_S)

    def _time_measures(self) -> dict[str, float]:
        steps_ms = self.pairs_ms[:, 1] - self.pairs_ms[:, 0]
        # Beats on a grid of samples make steps of exactly 50 ms, which rounding must not decide.
        n_large, sdsd = np.sum(np.abs(steps_ms) > 50 + 1e-4), steps_ms.std(ddof=1)
        results = {
            "mean_nn_ms": self.nn_ms.mean(),
            "rmssd_ms": np.sqrt(np.mean(steps_ms**2)),
            "sdsd_ms": sdsd,
            "nn50": n_large,
            "pnn50_percent": 100 * n_large / len(steps_ms),
            "sd1_ms": sdsd / math.sqrt(2),
        }
        if self._lasts("sdnn"):
            sdnn = self.nn_ms.std(ddof=1)
            sd2 = math.sqrt(max(2 * sdnn**2 - sdsd**2 / 2, 0))
            results |= {"sdnn_ms": sdnn, "sd2_ms": sd2, "sd1_sd2": _ratio(results["sd1_ms"], sd2)}
        if self._lasts("histogram"):
            counts = np.bincount((self.nn_ms.clip(0) / _BIN_MS + 1e-6).astype(int))
            results |= {
                "triangular_index": len(self.nn_ms) / counts.max(),
                "tinn_ms": _tinn(counts),
            }
        return results

    def _frequency_measures(self) -> dict[str, float]:
        """Take a sum or a ratio from one spectrum, since each band may rest on other pieces."""
        results = {}
        spectra = {band: self.band_spectrum(band) for band in spectrum.BANDS_HZ}
        for band, of_band in spectra.items():
            if of_band:
                results[f"{band}_ms2"] = of_band.power(band)
                if band != "vlf" and of_band.power(band) > 1e-6:
                    results[f"{band}_peak_hz"] = of_band.peak_hz(band)
        if spectra["vlf"]:
            results["total_power_ms2"] = sum(map(spectra["vlf"].power, spectrum.BANDS_HZ))
        if spectra["lf"]:
            lf, hf = spectra["lf"].power("lf"), spectra["lf"].power("hf")
            results |= {"lf_nu": 100 * _ratio(lf, lf + hf), "hf_nu": 100 * _ratio(hf, lf + hf)}
            results["lf_hf"] = _ratio(lf, hf)
        return results


def _ratio(numerator: float, denominator: float) -> float:
    """Divide, unless the denominator is only the rounding of a perfectly even rhythm."""
    return numerator / denominator if denominator > 1e-6 else math.nan


def _tinn(counts: np.ndarray) -> float:
    """Return the base in ms of the triangle that best fits a histogram and meets its peak."""
    peak, base_bins = int(counts.argmax()), 0
    for side in (counts[peak::-1], counts[peak:]):
        side = np.append(np.trim_zeros(side, "b"), 0)
        widths = np.arange(1, len(side))
        slopes = side[0] * np.clip(1 - np.arange(len(side)) / widths[:, None], 0, None)
        base_bins += widths[((slopes - side) ** 2).sum(axis=1).argmin()]
    return base_bins * _BIN_MS
