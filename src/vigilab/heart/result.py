"""One recording's heart rate variability: by window, by condition, and as a whole."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from vigilab.heart import correction, measures, rhythm, spectrum
from vigilab.heart.correction import ECTOPIC, EXTRA, INSERTED, NORMAL, Corrected
from vigilab.heart.measures import MEASURES, STANDARD_S, Excerpt, Span
from vigilab.heart.pace import HUMAN_BPM
from vigilab.heart.series import Beats
from vigilab.signals.quality import share_covered
from vigilab.signals.recording import Recording, clock_time_at, format_start
from vigilab.system.version import __version__

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
Row = dict[str, Any]

_NOTABLE_SHARE = 0.05
_LEAST_SEGMENTS_FOR_SDANN = 6
_LEAST_LAST_WINDOW_S = 30


@dataclass(frozen=True, eq=False, repr=False)
class HeartResult:
    """What `vigilab.hrv` has measured in one recording. A measure that cannot be had is NaN.

    Parameters
    ----------
    name
        The file's path, or "the recording".
    found
        The beats as they were detected or read.
    corrected
        The beats with their kinds, and the intervals between them.
    window_s
        The length of each row of `windows`.
    is_corrected, detrend
        Whether the beats' timing was checked, and whether slow trends were removed.
    condition_spans
        The (start, end) seconds of each condition, by the user's name for it.
    baseline
        The condition against which the others' changes are given.
    ecg
        The signal, if the beats come from one.
    labels
        What became of each row of the file of conditions.
    notes
        Warnings from reading the files. `warnings` has these and all others.

    Examples
    --------
    >>> import vigilab
    >>> result = vigilab.hrv([800, 840] * 100, unit="ms")
    >>> round(result.whole["rmssd_ms"]), result.beats["kind"].unique().tolist()
    (40, ['normal'])
    """

    name: str
    found: Beats
    corrected: Corrected
    window_s: float = STANDARD_S
    is_corrected: bool = True
    detrend: bool = False
    condition_spans: dict[str, list[Span]] = field(default_factory=dict)
    baseline: str | None = None
    ecg: Recording | None = None
    labels: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()

    @property
    def beats(self) -> "pd.DataFrame":
        """A row for each beat, with `time_s` and `kind`."""
        return _frame({"time_s": self.corrected.times_s, "kind": self.corrected.kinds})

    @property
    def windows(self) -> "pd.DataFrame":
        """A row of measures for each window, as in `<stem>.hrv.csv`."""
        return _frame(self.window_rows)

    @property
    def conditions(self) -> "pd.DataFrame":
        """A row of measures for each condition, with their changes from the baseline."""
        return _frame(self.condition_rows)

    @cached_property
    def whole(self) -> Row:
        """The measures of the whole recording, with `sdann_ms` and `sdnn_index_ms`."""
        is_standard = self.window_s == STANDARD_S
        segments = self.window_rows if is_standard else self._rows_every(STANDARD_S)
        sound = [
            row
            for row in segments
            if row["duration_s"] == STANDARD_S and not math.isnan(row["sdnn_ms"])
        ]
        of_segments = {"sdann_ms": math.nan, "sdnn_index_ms": math.nan}
        if len(sound) >= _LEAST_SEGMENTS_FOR_SDANN:
            of_segments["sdann_ms"] = float(np.std([row["mean_nn_ms"] for row in sound], ddof=1))
            of_segments["sdnn_index_ms"] = float(np.mean([row["sdnn_ms"] for row in sound]))
        return {"duration_s": self.found.duration_s} | self.excerpt().measures() | of_segments

    @cached_property
    def window_rows(self) -> list[Row]:
        """The rows of `windows`."""
        return self._rows_every(self.window_s)

    @cached_property
    def condition_rows(self) -> list[Row]:
        """The rows of `conditions`."""
        rows: dict[str, Row] = {}
        for name in self.condition_spans:
            excerpt = self.excerpt(name)
            rows[name] = {"condition": name, "duration_s": excerpt.duration_s} | excerpt.measures()
        if self.baseline in rows:
            base = dict(rows[self.baseline])
            for row in rows.values():
                row["baseline"] = self.baseline
                # A count depends on the condition's length.
                row |= {f"{key}_change": row[key] - base[key] for key in MEASURES if key != "nn50"}
        return list(rows.values())

    def excerpt(self, condition: str | None = None) -> Excerpt:
        """Return the beats of one condition, with their intervals and spectrum.

        Parameters
        ----------
        condition
            One of `condition_spans`. By default the whole recording is taken.
        """
        spans_s = self.condition_spans[condition] if condition else [(0, self.found.duration_s)]
        return Excerpt(self.corrected, spans_s, self.detrend)

    @cached_property
    def warnings(self) -> list[str]:
        """What the user should know before trusting the result."""
        whole, warnings = self.whole, list(self.notes)
        low, high = HUMAN_BPM
        rates = [60 / np.median(self.corrected.intervals.lengths_s)]
        rates += [row["heart_rate_bpm"] for row in self.window_rows]
        if impossible := [rate for rate in rates if rate < low or rate > high]:
            warnings.append(
                f"a heart rate of {impossible[0]:.0f} beats a minute is impossible; check "
                f"{'--rate and --channel' if self.ecg else '--unit and --rate'}"
            )
        irregular_s = whole["share_irregular"] * whole["duration_s"]
        if irregular_s >= min(STANDARD_S, _NOTABLE_SHARE * whole["duration_s"]):
            warnings.append(
                f"the rhythm is too irregular for HRV in {whole['share_irregular']:.0%} of the "
                "time, as in atrial fibrillation or with many ectopic or misplaced beats; that "
                "time counts for the heart rate alone"
            )
        if whole["share_unusable"] > _NOTABLE_SHARE:
            warnings.append(f"{whole['share_unusable']:.0%} of the time has no usable heartbeat")
        shares = [row["share_corrected"] for row in self.window_rows]
        if n_corrected := sum(share > _NOTABLE_SHARE for share in shares):
            warnings.append(
                f"over {_NOTABLE_SHARE:.0%} of the beats are corrected in {n_corrected} of "
                f"{len(shares)} windows, and {whole['share_corrected']:.1%} in all; HRV is less "
                "reliable there"
            )
        lengths_s = [row["duration_s"] for row in self.condition_rows]
        if lengths_s and max(lengths_s) > 2 * min(lengths_s):
            warnings.append(
                "the conditions differ in length by more than twofold, and SDNN, SD2 and the "
                "triangular index grow with length; compare those by their windows"
            )
        return warnings

    def summary(self) -> dict[str, Any]:
        """Return the content of the JSON file.

        Returns
        -------
        dict
            The source, every setting, the counts of beats, the measures of the whole recording
            and of its conditions, and the warnings.
        """
        found, counts = self.found, Counter(self.corrected.kinds.tolist())
        return {
            "format_version": FORMAT_VERSION,
            "vigilab": __version__,
            "file": self.name,
            "read_as": found.form,
            "assumed": list(found.assumed),
            "channel": self.ecg and self.ecg.channel,
            "source_rate": self.ecg and self.ecg.rate,
            "start": found.start and format_start(found.start),
            "labels": self.labels,
            "settings": self._settings(),
            "beats": {kind: counts[kind] for kind in (NORMAL, ECTOPIC, EXTRA, INSERTED)},
            "unusable_s": self.corrected.unusable_s.round(3).tolist(),
            "whole": self.whole,
            "conditions": self.condition_rows,
            "warnings": self.warnings,
        }

    def _settings(self) -> dict[str, Any]:
        return {
            "window_s": self.window_s,
            "baseline": self.baseline,
            "detector": "vigilab.heart.find_beats" if self.ecg else None,
            "correction": correction.SETTINGS if self.is_corrected else None,
            "irregular_rhythm": {
                "block_of_beats": rhythm.BLOCK_BEATS,
                "least_error_as_share_of_median": rhythm.LEAST_SURPRISE,
            },
            "detrending": {"smoothness_priors": spectrum.SMOOTHNESS} if self.detrend else None,
            "spectrum": {
                "method": "Welch, with a Hann window, less each segment's straight line",
                "interpolation": "cubic spline",
                "rate_hz": spectrum.RATE_HZ,
                "segment_s": spectrum.SEGMENT_S,
                "longest_bridge_s": spectrum.LONGEST_BRIDGE_S,
                "bands_hz": spectrum.BANDS_HZ,
                "normalised_by": "LF + HF",
            },
            "histogram_bin_s": 1 / 128,
            "least_length_s": measures.LEAST_S,
            "least_share_of_normal_intervals": measures.LEAST_SOUND_SHARE,
            "most_share_corrected": measures.MOST_CORRECTED_SHARE,
        }

    def _rows_every(self, window_s: float) -> list[Row]:
        """Measure consecutive windows. The last may be shorter than the others."""
        duration_s, rows = self.found.duration_s, []
        last_s = duration_s - min(_LEAST_LAST_WINDOW_S, window_s / 2, duration_s)
        onsets_s = window_s * np.arange(last_s // window_s + 1)
        lengths_s = np.minimum(window_s, duration_s - onsets_s)
        covered = {
            name: share_covered(spans_s, onsets_s, lengths_s)
            for name, spans_s in self.condition_spans.items()
        }
        for window, onset_s in enumerate(onsets_s.tolist()):
            length_s = float(lengths_s[window])
            row: Row = {"onset_s": onset_s, "duration_s": length_s}
            row["clock_time"] = clock_time_at(self.found.start, onset_s)
            if covered:
                name = max(covered, key=lambda name: covered[name][window])
                row["condition"] = name if covered[name][window] > 0.5 else ""
                row["share_of_condition"] = float(covered[name][window])
            excerpt = Excerpt(self.corrected, [(onset_s, onset_s + length_s)], self.detrend)
            rows.append(row | excerpt.measures())
        return rows


def _frame(content: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(content)
