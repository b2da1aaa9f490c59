"""One channel of a text signal, in whichever format."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import OfKind, Preferred, Wanted, names_in, read_channel, same_channel
from vigilab.signals.formats.text import brainflow, openbci, opensignals, plain, polar
from vigilab.signals.formats.text.head import Head
from vigilab.signals.formats.text.headings import columns_of
from vigilab.signals.formats.text.layout import Column, Layout
from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.starts import moved_back
from vigilab.signals.formats.text.timing import Timing
from vigilab.signals.recording import (
    ChannelInfo,
    Recording,
    SignalInfo,
    Values,
    check_size,
    to_microvolts,
)

_SUFFIXES = (".txt", ".csv", ".tsv")
# Text that describes a recording in another file, which MNE finds.
_MNE_HEADERS = (".ahdr", ".vmrk", ".amrk", ".lay", ".hdr", ".dap", ".rs3", ".dpa", ".cef")
# Each has a `layout`, and a `SIGNATURE`: the phrases with which its files begin.
_MAKES = (polar, openbci, opensignals)
_MOST_MISSING = 50_000_000
_UTC_NOTE = (
    "its times are in UTC, so clock times that are shown, or given as in --lights-off, are too"
)


def is_text_signal(path: Path) -> bool:
    """Return whether a file that was given by name is for these readers."""
    suffix = path.suffix.lower()
    if suffix in _MNE_HEADERS or not path.is_file():
        return False
    if suffix == ".dat" and path.with_suffix(".dap").exists():
        return False
    return suffix in _SUFFIXES or Head.read(path).is_text


def states_what_it_is(path: Path) -> bool:
    """Return whether a file is a signal by its own account: by its make, or headings and times."""
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return False
    try:
        head = Head.read(path)
        if any(head.says(make.SIGNATURE) for make in _MAKES):
            return True
        return head.is_text and plain.matches(NumberTable.of(head))
    except UserError:
        return False


def read_text_signal(path: Path, channel: Wanted, kind: str, rate: float | None) -> Recording:
    """Read one channel, with NaN in its gaps. The arguments are `read_recording`'s."""
    layout = _layout(path, rate, channel)

    def read(index: int) -> Recording:
        column = layout.channels[index]
        values, notes = _read_samples(layout, column)
        stored = values[column.place]
        notes += _check_values(layout, column, stored, channel)
        timing = layout.timing(values)
        factor, unit = to_microvolts(column.unit)
        samples = np.full(_n_samples(path, column.name, timing), np.nan, np.float32)
        placed = np.isfinite(timing.places)
        samples[timing.places[placed].astype(np.int64)] = (stored[placed] - column.zero) * factor
        if (n_missing := np.count_nonzero(np.isnan(samples))) == len(samples):
            raise UserError(f"{path}: '{column.name}' holds no numbers. Choose another channel.")
        if n_missing:
            notes.append(f"gaps and empty cells leave {n_missing / timing.rate:g} s missing")
        if n_timeless := np.count_nonzero(np.isfinite(stored[~placed])):
            notes.append(f"{n_timeless} rows without a time are left out")
        notes += timing.notes
        start = moved_back(layout.start, timing.lead_s)
        if start and start.utc_offset_s == 0:
            notes.append(_UTC_NOTE)
        return Recording(samples, timing.rate, column.name, unit, start, tuple(notes))

    return read_channel([column.name for column in layout.channels], read, channel, kind, path)


def describe_text(path: Path, rate: float | None, channel: Wanted = None) -> SignalInfo:
    """Return what a text signal holds. Its first channel and its times are read in full."""
    layout = _layout(path, rate, channel)
    first = layout.channels[0]
    values, _ = _read_samples(layout, first)
    if len(layout.channels) == 1:
        _check_values(layout, first, values[first.place], channel)
    timing = layout.timing(values)
    channels = [ChannelInfo(column.name, timing.rate, column.unit) for column in layout.channels]
    duration_s = _n_samples(path, first.name, timing) / timing.rate
    return SignalInfo(layout.format, channels, duration_s, moved_back(layout.start, timing.lead_s))


def _layout(path: Path, rate: float | None, wanted: Wanted) -> Layout:
    """Return the layout by the file's make, or else that of a plain table.

    A column that `wanted` names is a channel, whatever its heading suggests.
    """
    head = Head.read(path)
    if not head.is_text:
        raise UserError(f"{path} is not a text file of rows. Save it as CSV, or export it as EDF.")
    table = NumberTable.of(head)
    fallback = brainflow if brainflow.matches(table) else plain
    make = next((make for make in _MAKES if head.says(make.SIGNATURE)), fallback)
    layout: Layout = make.layout(table, rate)
    channels = list(layout.channels)
    for name in names_in(wanted):
        if not any(same_channel(name, column.name) for column in channels):
            channels += _columns_called(table, name)
    if not channels:
        raise UserError(
            f"{path} holds labels, times or RR intervals, and no signal. Give the raw EEG or ECG. "
            "If one of its columns is that, name it with --channel (or data.channel). For RR "
            "intervals or beat times, use 'vigilab heart'."
        )
    return replace(layout, channels=channels)


def _columns_called(table: NumberTable, name: str) -> list[Column]:
    """Return the columns of numbers under this heading."""
    columns = (column for column in columns_of(table) if same_channel(name, column.name))
    return [column for column in columns if table.is_numeric(column.place)]


def _read_samples(layout: Layout, column: Column) -> tuple[dict[int, Values], list[str]]:
    """Read a channel and its times, without the rows that are events, and return notes too."""
    places = sorted({column.place, *layout.time_columns})
    remarks = [place for place in layout.remarks if place not in places]
    values, notes = layout.table.read(places, remarks)
    is_empty = np.isnan(values[column.place])
    is_event = np.zeros_like(is_empty)
    for place in remarks:
        has_remark = np.isfinite(values.pop(place))
        # Remarks that mostly stand beside samples have no rows of their own.
        if np.count_nonzero(has_remark & is_empty) > np.count_nonzero(has_remark) / 2:
            is_event |= has_remark & is_empty
    if is_event.any() and not is_event.all():
        values = {place: array[~is_event] for place, array in values.items()}
    return values, notes


def _check_values(layout: Layout, column: Column, values: Values, wanted: Wanted) -> list[str]:
    """Refuse numbers that look like no signal. If the user has named them, return a note."""
    if not (lookalike := layout.doubt(column, values)):
        return []
    problem = f"'{column.name}' looks like {lookalike}, not like a signal"
    if wanted is not None and not isinstance(wanted, Preferred | OfKind):
        return [problem]
    raise UserError(
        f"{layout.table.head.path}: {problem}. Give the raw EEG or ECG. If this is it, name it "
        f"with --channel '{column.name}' (or data.channel). With no times, it needs --rate."
        + ("" if lookalike == "sleep stages" else " For heartbeats, use 'vigilab heart'.")
    )


def _n_samples(path: Path, name: str, timing: Timing) -> int:
    """Return the signal's length, gaps included. Refuse one that is absurd."""
    length = float(np.nanmax(timing.places)) + 1
    # One mistyped time must not cost gigabytes.
    if length > 10 * len(timing.places) + _MOST_MISSING:
        raise UserError(
            f"{path}: its times or its counter jump so far that nearly all of it would be gaps. "
            "Mend that row, or save each recording in a file of its own."
        )
    check_size(path, name, timing.rate, length / max(timing.rate, 1e-9))
    return int(length)
