"""Recordings: reading one channel of a file, resampling it, and judging its quality."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.signals.read import describe_signal, read_recording
    from vigilab.signals.recording import Recording, Timeline
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Recording", "Timeline", "describe_signal", "read_recording"]
