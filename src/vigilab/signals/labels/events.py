"""Tables with a row for each labelled stretch: where each row lies in time."""

from vigilab.errors import UserError
from vigilab.signals.labels.times import durations_s, numbers_in, times_s
from vigilab.signals.recording import DAY_S, Timeline
from vigilab.signals.table import Table, plain

TIME_HEADINGS = {
    "onset": (
        "onset", "start", "starttime", "onsettime", "begin", "from", "elapsed", "elapsedtime",
        "time", "clocktime", "clock", "timestamp", "datetime", "seconds", "secs", "t",
    ),
    "duration": ("duration", "dur", "length"),
    "end": ("end", "endtime", "stop", "stoptime", "to"),
    "epoch": ("epoch", "epochnumber", "epochno", "epochindex", "index", "window", "page"),
}  # fmt: skip


def spans_s(table: Table, signal: Timeline, label_s: float) -> list[tuple[float, float]] | None:
    """Each row's onset and duration, 0 where it has none; None if the table has no times."""
    path = table.path
    if "onset" in table.columns:
        elapsed = "elapsed" in plain(table.heading("onset"))
        onsets = times_s(table.cells("onset"), table.unit_s("onset"), signal, path, elapsed)
    elif "epoch" in table.columns:
        onsets = _epoch_onsets_s(table, label_s)
    else:
        return None
    lengths = [0.0] * len(onsets)
    if "duration" in table.columns:
        lengths = durations_s(table.cells("duration"), table.unit_s("duration"), path)
    elif "end" in table.columns and "onset" in table.columns:
        lengths = _lengths_s(table, onsets, signal)
    for (line, _), length in zip(table.rows, lengths, strict=True):
        if length < 0:
            raise UserError(f"{path}, line {line} ends before it starts. Correct its times.")
    return list(zip(onsets, lengths, strict=True))


def _lengths_s(table: Table, onsets: list[float], signal: Timeline) -> list[float]:
    ends = table.cells("end")
    if (numbers := numbers_in(ends, table.path)) is not None:
        return [
            end * table.unit_s("end") - onset for end, onset in zip(numbers, onsets, strict=True)
        ]
    # Only the time from each row's own start matters, so any start will do.
    pairs = zip(table.cells("onset"), ends, strict=True)
    times = (times_s(pair, 1, signal, table.path, elapsed=True) for pair in pairs)
    return [end - onset + DAY_S * (end < onset - 3600) for onset, end in times]


def _epoch_onsets_s(table: Table, label_s: float) -> list[float]:
    """Epochs count from 1, unless there is an epoch 0."""
    numbers = numbers_in(table.cells("epoch"), table.path)
    if numbers is None:
        raise UserError(f"{table.path}: '{table.heading('epoch')}' must hold epoch numbers.")
    return [(number - (min(numbers) > 0)) * label_s for number in numbers]
