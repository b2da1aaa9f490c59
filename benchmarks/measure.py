"""What the jobs share: their inputs, their rows, and ways to time."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


class MissingInputError(Exception):
    """A job lacks its data or its peer."""


@dataclass(frozen=True)
class Setting:
    """The paths that the command was given, and a scratch folder for the jobs."""

    scratch: Path
    sleep_edf: Path | None
    sleep_edf_78: Path | None
    night: Path | None
    plot: Path = Path("runs/timing.svg")

    def path(self, name: str) -> Path:
        """Return the path of that name, or raise `MissingInputError` if it was not given."""
        if (path := getattr(self, name)) is None:
            raise MissingInputError(f"give --{name.replace('_', '-')}")
        return path

    def new_folder(self) -> Path:
        """Return a new empty folder in the scratch folder."""
        return Path(tempfile.mkdtemp(dir=self.scratch))


@dataclass(frozen=True)
class Row:
    """One measurement beside its reference. It prints as a row of a Markdown table."""

    job: str
    unit: str
    ours: float
    reference: float | None = None
    reference_name: str = ""

    def __str__(self) -> str:
        cells = [self.job, self._with_unit(self.ours), "", ""]
        if self.reference is not None:
            cells[2] = f"{self.reference_name}: {self._with_unit(self.reference)}"
            cells[3] = f"{self.ours / self.reference:.2f}"
        return f"| {' | '.join(cells)} |"

    def _with_unit(self, value: float) -> str:
        return f"{value:,.0f} {self.unit}" if value >= 100 else f"{value:.3g} {self.unit}"


def medians_s(*jobs: Callable[[], object], repeats: int = 3) -> list[float]:
    """Return each job's median time in seconds, after one warm-up.

    The jobs take turns, so that a machine's drift hits all alike.
    """
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats + 1):
        for job_times, job in zip(times, jobs, strict=True):
            began = time.perf_counter()
            job()
            job_times.append(time.perf_counter() - began)
    return [statistics.median(job_times[1:]) for job_times in times]


def _command_of(pid: int) -> bytes:
    return Path(f"/proc/{pid}/cmdline").read_bytes()


def _kilobytes(pid: int, field: str) -> int:
    """Return a field of a process's Linux status, summed with that of its descendants."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    listing = Path(f"/proc/{pid}/task/{pid}/children")
    children = listing.read_text().split() if listing.exists() else []
    kilobytes = sum(int(line.split()[1]) for line in lines if line.startswith(field))
    # A child that has not yet started its own program shows its parent's memory.
    started = [child for child in map(int, children) if _command_of(child) != _command_of(pid)]
    return kilobytes + sum(_kilobytes(child, field) for child in started)


def python(*arguments: object, memory: str = "VmHWM") -> float:
    """Run Python with these arguments, and return its peak memory in MB.

    `memory` is the field of the Linux status to watch. Its child processes count too.
    """
    command = [sys.executable, *map(str, arguments)]
    peak_kb = 0
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
        while process.poll() is None:
            with contextlib.suppress(OSError):  # the process or a child has just ended
                peak_kb = max(peak_kb, _kilobytes(process.pid, memory))
            time.sleep(0.01)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read().decode()}")
    return peak_kb * 1024 / 1e6
