"""Scorings in XML."""

from pathlib import Path

from vigilab.labels.intervals import Intervals
from vigilab.labels.read import read_stages
from vigilab.signals.recording import Timeline


def read_xml(path: Path, signal: Timeline, label_s: float) -> Intervals:
    return read_stages(path, signal, label_s=label_s)
