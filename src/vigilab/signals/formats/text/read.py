"""One channel of a text signal, in whichever format."""

from pathlib import Path

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.formats.text import brainflow, openbci, opensignals, plain, polar
from vigilab.signals.formats.text.head import Head
from vigilab.signals.formats.text.layout import Layout
from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.timing import Timing
from vigilab.signals.recording import ChannelInfo, Recording, SignalInfo, check_size, to_microvolts

_SUFFIXES = (".txt", ".csv", ".tsv")
# Text that describes a recording in another file, which MNE finds.
_MNE_HEADERS = (".ahdr", ".vmrk", ".amrk", ".lay", ".hdr", ".dap", ".rs3", ".dpa", ".cef")
# Each has a `layout`, and a `SIGNATURE`: the phrases with which its files begin.
_MAKES = (polar, openbci, opensignals)
_MOST_MISSING = 50_000_000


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
    layout = _layout(path, rate)

    def read(index: int) -> Recording:
        column = layout.channels[index]
        values, notes = layout.table.read(sorted({column.place, *layout.time_columns}))
        stored = values[column.place]
        layout.check(column, stored)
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
        return Recording(samples, timing.rate, column.name, unit, layout.start, tuple(notes))

    return read_channel([column.name for column in layout.channels], read, channel, kind, path)


def describe_text(path: Path, rate: float | None) -> SignalInfo:
    """Return what a text signal holds. Its first channel and its times are read in full."""
    layout = _layout(path, rate)
    first = layout.channels[0]
    values, _ = layout.table.read(sorted({first.place, *layout.time_columns}))
    if len(layout.channels) == 1:
        layout.check(first, values[first.place])
    timing = layout.timing(values)
    channels = [ChannelInfo(column.name, timing.rate, column.unit) for column in layout.channels]
    duration_s = _n_samples(path, first.name, timing) / timing.rate
    return SignalInfo(layout.format, channels, duration_s, layout.start)


def _layout(path: Path, rate: float | None) -> Layout:
    """Return the layout by the file's make, or else that of a plain table."""
    head = Head.read(path)
    if not head.is_text:
        raise UserError(f"{path} is not a text file of rows. Save it as CSV, or export it as EDF.")
    table = NumberTable.of(head)
    fallback = brainflow if brainflow.matches(table) else plain
    make = next((make for make in _MAKES if head.says(make.SIGNATURE)), fallback)
    layout: Layout = make.layout(table, rate)
    if not layout.channels:
        raise UserError(f"{path} holds no channel. Export it again.")
    return layout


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
