"""A recording's spectrogram, with a column for each window, and its picture."""

import io
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigilab.signals.recording import Mask, Samples

_TOP_HZ = 30
_SEGMENT_S = 4
_VIRIDIS = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"
_EMPTY = 255  # the palette's index for an empty window; the lower ones are powers
_MOST_COLUMNS = 8192  # browsers refuse a far wider image


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """Power in `decibels`, as (windows, frequencies) from 0 to `top_hz`, and NaN where empty.

    `decibel_range` holds the ends of the colour scale.
    """

    decibels: Samples
    decibel_range: tuple[float, float]
    top_hz: float

    @classmethod
    def of(cls, windows: Samples, rate: float, empty: Mask) -> "Spectrogram":
        """Take each window's mean power over its 4 s segments. `windows` is (windows, samples)."""
        size = min(round(_SEGMENT_S * rate), windows.shape[1])
        hz = np.fft.rfftfreq(size, 1 / rate)
        hz = hz[hz <= _TOP_HZ]
        taper = np.hanning(size).astype(np.float32)
        columns = []
        for part in np.array_split(windows, len(windows) // 256 + 1):
            segments = part[:, : part.shape[1] // size * size].reshape(len(part), -1, size)
            spectra = np.fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper)
            columns.append((np.abs(spectra[..., : len(hz)]) ** 2).mean(axis=1))
        decibels = 10 * np.log10(np.concatenate(columns) + 1e-20)
        live = decibels[~empty]
        low, high = np.quantile(live, [0.02, 0.99]) if len(live) else (0, 1)
        decibels[empty] = np.nan
        return cls(decibels, (low, max(high, low + 1)), hz[-1])

    def png(self) -> bytes:
        """Return the picture, with a pixel for each window and frequency."""
        low, high = self.decibel_range
        shares = np.clip((self.decibels.T[::-1] - low) / (high - low), 0, 1)
        return _png(np.nan_to_num(np.rint(shares * (_EMPTY - 1)), nan=_EMPTY))


def colour_scale_png() -> bytes:
    """Return a picture of the colours, with the highest power at the top."""
    return _png(np.arange(_EMPTY)[::-1, None])


def _png(colours: NDArray[np.generic]) -> bytes:
    """Encode palette indices of shape (rows, columns)."""
    from PIL import Image

    anchors = np.frombuffer(bytes.fromhex(_VIRIDIS), np.uint8).reshape(-1, 3)
    places = np.linspace(0, len(anchors) - 1, _EMPTY)
    palette = np.column_stack([np.interp(places, range(len(band)), band) for band in anchors.T])
    kept = colours[:, :: math.ceil(colours.shape[1] / _MOST_COLUMNS)]
    image = Image.fromarray(kept.astype(np.uint8))
    image.putpalette(palette.round().astype(np.uint8).tobytes() + b"\xff\xff\xff")
    content = io.BytesIO()
    image.save(content, "png", compress_level=1)
    return content.getvalue()
