"""OpenSignals text files, from BITalino and biosignalsplux devices.

Raw counts are centred and left without a unit: the gain depends on the sensor's make, which the
file does not state.
"""

import json
from typing import Any

from vigilab.errors import UserError
from vigilab.signals.formats.text.layout import Column, Layout
from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.starts import start_of
from vigilab.signals.formats.text.timing import Timing, places_from_counter
from vigilab.signals.recording import Values

SIGNATURE = ("opensignals text file format",)


def layout(table: NumberTable, rate: float | None) -> Layout:
    """Return the file's layout. The header gives the rate, so `rate` is not used."""
    try:
        devices = sorted(_settings(table).values(), key=lambda device: device.get("position", 0))
        channels = []
        first = 0
        for device in devices:
            channels += _channels(device, first)
            first += len(device["column"])
        file_rate = float(devices[0]["sampling rate"])
        start = start_of(f"{devices[0].get('date')} {devices[0].get('time')}")
        modulus = 16 if "bitalino" in str(devices[0].get("device")).lower() else 2**32
        if not file_rate > 0 or first > table.width:
            raise ValueError("the rate or the columns do not fit the rows")
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise UserError(
            f"{table.head.path} has a damaged OpenSignals header ({error!r}). Export it again."
        ) from None

    def timing(values: dict[int, Values]) -> Timing:
        # Other devices count up to 16 bits or to 32.
        fits_16_bits = modulus > 16 and not (values[0] >= 2**16).any()
        wraps = fits_16_bits and (values[0] > 65_000).any()
        return Timing(file_rate, places_from_counter(values[0], 2**16 if wraps else modulus))

    return Layout("OpenSignals", table, channels, timing, [0], start)


def _settings(table: NumberTable) -> Any:
    """Return the header's JSON, which maps each device to its settings."""
    line = next((line for line in table.head.lines[:10] if "{" in line), "")
    if line.startswith('"'):  # as a spreadsheet saves it
        line = line.replace('""', '"')
    return json.loads(line[line.index("{") : line.rindex("}") + 1])


def _channels(device: Any, first: int) -> list[Column]:
    """Return the analogue channels, which are the last of a device's columns from `first` on."""
    labels, n_columns = device["label"], len(device["column"])
    # One for each column on a BITalino, and for each channel on other devices.
    bits = device.get("resolution", [])[-len(labels) :]
    is_raw = not device.get("convertedValues") and len(bits) == len(labels) <= n_columns
    channels = []
    for i, label in enumerate(labels):
        sensor = str(device["sensor"][i])
        place = first + range(n_columns)[i - len(labels)]
        zero = 2.0 ** (min(int(bits[i]), 32) - 1) if is_raw else 0.0
        name = str(label) if sensor == "RAW" or sensor in str(label) else f"{sensor} {label}"
        channels.append(Column(place, name, "", zero))
    return channels
