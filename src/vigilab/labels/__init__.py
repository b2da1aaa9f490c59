"""Sleep stages and stress states: from the rows of a label file to one label a window.

`read.py` takes a sleep scoring along this path:

1. `file.py` opens the file, and the reader in `formats/` that recognises it lists its rows as a
   `Scoring` (`scoring.py`). Readers share the code for a stage a line (`lines.py`), annotations
   (`annotations.py`) and tables (`stage_table.py`, `columns.py`, `headless.py`, `table_rows.py`).
2. On the way, `times.py` parses the times, `units.py` and `title.py` read what the file states of
   them, `events.py` gives each row of a table an onset and a duration, and `readings.py` chooses
   where the times could mean two things.
3. `placing.py` keeps one scorer's rows (`scorers.py`), holds them against the signal (`fitting.py`,
   `summer_time.py`), turns words into stages (`words.py`, `stages.py`), tells labels from events
   (`sorting.py`), finds conflicts (`overlap.py`), and counts what became of each row
   (`account.py`).
4. The result is an `Intervals` (`intervals.py`), whose `to_windows` gives one label a window.

`states.py` reads tables of rest and stress into `Intervals` too, and `conditions.py` those of
any conditions. `hypnogram.py` computes a night's
statistics, and `lights.py` finds lights-off and lights-on among events. `unplaced.py` reads a
scoring that has no signal, on its own clock and perhaps in a wearable's stages (`coarse.py`).

`review_log.py` keeps a reviewer's decisions, `decided.py` reads a review without the model's
stages, and `corrections.py` finds the rows that a person changed in a score's table.
"""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.labels.hypnogram import Hypnogram
    from vigilab.labels.intervals import Interval, Intervals
    from vigilab.labels.read import read_stages
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Hypnogram", "Interval", "Intervals", "read_stages"]
