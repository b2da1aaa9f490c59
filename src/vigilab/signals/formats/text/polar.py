"""The ECG file of the Polar Sensor Logger app."""

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.formats.text.headings import columns_of, seconds_in
from vigilab.signals.formats.text.layout import Layout
from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.starts import start_of
from vigilab.signals.formats.text.timing import Timing, timing_from_stamps
from vigilab.signals.recording import Values

SIGNATURE = ("sensor timestamp", "ecg [")
# A strap runs a little off its 130 Hz, which matters only in a long recording.
_SLACK_S = 0.25


def layout(table: NumberTable, rate: float | None) -> Layout:
    """Return the file's layout. The sensor's times give the rate, so `rate` is not used."""
    columns = columns_of(table)
    channels = [column for column in columns if column.name.lower() == "ecg"]
    # The phone stamps packets as they arrive. A spreadsheet rounds the nanoseconds away.
    clocks = [column for column in columns if seconds_in(column.unit)]
    if not channels or not clocks:
        raise UserError(f"{table.head.path} lacks the ECG or the sensor's time. Export it again.")
    clock = max(clocks, key=lambda column: len(set(table.cells(column.place))))

    def timing(values: dict[int, Values]) -> Timing:
        ticks = values[clock.place]
        since = ticks - ticks[np.argmax(np.isfinite(ticks))]
        return timing_from_stamps(table.head.path, since * (seconds_in(clock.unit) or 1), _SLACK_S)

    start = next((start for start in map(start_of, table.rows[0]) if start), None)
    return Layout("Polar Sensor Logger", table, channels, timing, [clock.place], start)
