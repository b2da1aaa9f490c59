"""Writing simulated recordings as EDF+ files that say what they are."""

import datetime
from collections.abc import Callable, Sequence
from pathlib import Path

import edfio
import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from vigilab.files import atomic

START = datetime.time(23, 0)
_EQUIPMENT = "vigilab-simulator"


def ensure_folder(folder: Path, fill: Callable[[Path], None]) -> None:
    """Have `fill` write the folder, unless it exists. Parallel jobs wait for the first."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_name(f".{folder.name}.lock")):
        if not folder.exists():
            with atomic(folder) as scratch:
                scratch.mkdir()
                fill(scratch)


def write_simulated(
    path: Path,
    microvolts: NDArray[np.float64],
    rate: int,
    channel: str,
    annotations: Sequence[edfio.EdfAnnotation] = (),
) -> None:
    edfio.Edf(
        [edfio.EdfSignal(microvolts, rate, label=channel, physical_dimension="uV")],
        recording=edfio.Recording(startdate=datetime.date(2000, 1, 1), equipment_code=_EQUIPMENT),
        starttime=START,
        data_record_duration=10,
        annotations=annotations,
    ).write(path)


def is_simulated(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _EQUIPMENT.encode() in file.read(168)
    except OSError:
        return False
