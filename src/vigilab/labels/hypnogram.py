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


@dataclass(frozen=True)
class Hypnogram:
    """One of `classes`, or "?", for each consecutive window."""

    stages: tuple[str, ...]
    window_s: float = 30
    classes: tuple[str, ...] = STAGES[5]

    def statistics(self) -> dict[str, Any]:
        """Shares are 0 to 1. What needs sleep, or REM, is None without it."""
        stages, minutes = self.stages, self.window_s / 60
        counts = Counter(stages)
        asleep = [index for index, stage in enumerate(stages) if stage not in ("W", NO_STAGE)]
        # An unscored window neither makes nor hides a change.
        changes = Counter(
            pair for pair in pairwise(s for s in stages if s != NO_STAGE) if pair[0] != pair[1]
        )
        found: dict[str, Any] = dict.fromkeys(STATISTICS) | {
            "time_in_bed_min": len(stages) * minutes,
            "total_sleep_min": len(asleep) * minutes,
            "sleep_efficiency": len(asleep) / len(stages),
            "transitions": changes.total(),
            "unscored_min": counts[NO_STAGE] * minutes,
        }
        if asleep:
            onset, end = asleep[0], asleep[-1] + 1
            period = [stage for stage in stages[onset:end] if stage != NO_STAGE]
            found |= {
                # To the first window of any sleep stage.
                "sleep_onset_latency_min": onset * minutes,
                "sleep_period_min": (end - onset) * minutes,
                "waso_min": period.count("W") * minutes,
                "waso_aasm_min": stages[onset:].count("W") * minutes,
                # Returns to wake that sleep follows; the final one does not count.
                "awakenings": sum(before != "W" == after for before, after in pairwise(period)),
            }
            if counts["REM"]:
                found["rem_latency_min"] = (stages.index("REM") - onset) * minutes
        sleep_stages = [stage for stage in self.classes if stage != "W"]
        return found | {
            "minutes": {stage: counts[stage] * minutes for stage in self.classes},
            "share_of_sleep": {
                s: counts[s] / len(asleep) if asleep else None for s in sleep_stages
            },
            "transition_counts": {
                a: {b: changes[a, b] for b in self.classes if b != a} for a in self.classes
            },
        }
