"""A night's stages, and the statistics that follow from them."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from vigilab.labels.stages import NO_STAGE, STAGES

STATISTICS = {
    "time_in_bed_min": "Time in bed (min)",
    "total_sleep_min": "Total sleep time (min)",
    "sleep_period_min": "Sleep period (min)",
    "sleep_efficiency": "Sleep efficiency",
    "sleep_onset_latency_min": "Sleep onset latency (min)",
    "waso_min": "WASO, within the sleep period (min)",
    "waso_aasm_min": "WASO, with the final wake (min)",
    "rem_latency_min": "REM latency (min)",
    "awakenings": "Awakenings",
    "transitions": "Stage transitions",
    "unscored_min": "Unscored (min)",
}
"""The key of each single number in `Hypnogram.statistics`, with its heading in a report."""


@dataclass(frozen=True)
class Hypnogram:
    """A night's stages, one for each consecutive window.

    Parameters
    ----------
    stages
        One of `classes`, or "?" for unscored, for each window of the time in bed.
    window_s
        The length of a window, in seconds.
    classes
        The stages that may occur. Wake is "W", and REM sleep is "REM".

    Examples
    --------
    >>> from vigilab.labels import Hypnogram
    >>> statistics = Hypnogram(("W", "N1", "N2", "REM")).statistics()
    >>> statistics["total_sleep_min"], statistics["sleep_efficiency"]
    (1.5, 0.75)
    """

    stages: tuple[str, ...]
    window_s: float = 30
    classes: tuple[str, ...] = STAGES[5]

    def statistics(self) -> dict[str, Any]:
        """Compute the night's sleep statistics.

        Returns
        -------
        dict
            A number for each key of `STATISTICS`, then "minutes" and "share_of_sleep" by stage, and
            "transition_counts" by the stage left and the stage entered. Shares are 0 to 1. A result
            that needs sleep, or REM, is None without it.
        """
        stages = self.stages
        minutes = self.window_s / 60
        counts = Counter(stages)
        asleep = [index for index, stage in enumerate(stages) if stage not in ("W", NO_STAGE)]
        # An unscored window neither makes nor hides a change.
        scored = [stage for stage in stages if stage != NO_STAGE]
        changes = Counter((before, after) for before, after in pairwise(scored) if before != after)
        results: dict[str, Any] = dict.fromkeys(STATISTICS) | {
            "time_in_bed_min": len(stages) * minutes,
            "total_sleep_min": len(asleep) * minutes,
            "sleep_efficiency": len(asleep) / len(stages),
            "transitions": changes.total(),
            "unscored_min": counts[NO_STAGE] * minutes,
        }
        if asleep:
            onset, end = asleep[0], asleep[-1] + 1
            period = [stage for stage in stages[onset:end] if stage != NO_STAGE]
            results |= {
                # To the first window of any sleep stage.
                "sleep_onset_latency_min": onset * minutes,
                "sleep_period_min": (end - onset) * minutes,
                "waso_min": period.count("W") * minutes,
                "waso_aasm_min": stages[onset:].count("W") * minutes,
                # Returns to wake that sleep follows; the final one does not count.
                "awakenings": sum(a != "W" and b == "W" for a, b in pairwise(period)),
            }
            if counts["REM"]:
                results["rem_latency_min"] = (stages.index("REM") - onset) * minutes
        sleep_stages = [stage for stage in self.classes if stage != "W"]
        shares = {stage: counts[stage] / len(asleep) if asleep else None for stage in sleep_stages}
        transitions = {a: {b: changes[a, b] for b in self.classes if b != a} for a in self.classes}
        return results | {
            "minutes": {stage: counts[stage] * minutes for stage in self.classes},
            "share_of_sleep": shares,
            "transition_counts": transitions,
        }
