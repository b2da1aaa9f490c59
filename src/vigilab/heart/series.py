"""A recording's heartbeats, as a detector finds them or as a file gives them."""

from dataclasses import dataclass, field

import numpy as np

from vigilab.signals.recording import Mask, Start, Timeline, Values


@dataclass(frozen=True, eq=False)
class Beats:
    """Heartbeats before any correction. All times are seconds from the recording's start.

    Parameters
    ----------
    times_s
        Each beat's time, rising, as (beats,).
    duration_s
        The recording's length.
    unusable_s
        The sorted (start, end) of each stretch in which beats were not recorded or cannot be
        trusted, as (stretches, 2). No interval that touches such a stretch is measured.
    is_odd
        A mask of the beats that are no normal ones by their shape, or by a file's own label.
        It is None where nothing is known of that, as in a list of intervals.
    start
        The clock time and date of second 0, if they are known.
    form
        What the beats come from, for the user: "an ECG", "Polar's RR intervals".
    notes
        What the user must be warned of.
    assumed
        What was assumed in reading a file, such as its unit.

    Examples
    --------
    >>> import numpy as np
    >>> from vigilab.heart import Beats
    >>> Beats(np.array([0.4, 1.2, 2.0]), duration_s=2.5).timeline.duration_s
    2.5
    """

    times_s: Values
    duration_s: float
    unusable_s: Values = field(default_factory=lambda: np.empty((0, 2)))
    is_odd: Mask | None = None
    start: Start | None = None
    form: str = "an ECG"
    notes: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()

    @property
    def timeline(self) -> Timeline:
        """The length and the start, for placing labels."""
        return Timeline(self.duration_s, self.start)
