"""Work on many files, in as many processes as the machine allows."""

import contextlib
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import TypeVar

from vigilab.errors import UserError

Item = TypeVar("Item")
Result = TypeVar("Result")

BYTES_PER_JOB = 2**30
_LARGEST_CHUNK = 16
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    """Count the cores that this process may use: on a cluster, fewer than the machine's."""
    import joblib

    allotted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(joblib.cpu_count(), int(allotted)) if allotted.isdecimal() else joblib.cpu_count()


def usable_jobs() -> int:
    """Return how many processes to start: one for each core, as far as each gets its memory."""
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with contextlib.suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20)
    return max(min([usable_cores(), *(limit // BYTES_PER_JOB - 1 for limit in limits)]), 1)


def in_processes(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, option: str
) -> Iterator[Result]:
    """Yield `function` of each item, in order, from up to `jobs` processes.

    `option` is how the user asks for one process, for the message if one is killed.
    """
    jobs = min(jobs, len(items))
    if jobs <= 1 or multiprocessing.current_process().daemon:
        yield from map(function, items)
        return
    # Unlike the standard library's, loky's workers do not run the user's script again.
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(jobs, env=_ONE_THREAD)
    try:
        chunk = min(len(items) // (32 * jobs) + 1, _LARGEST_CHUNK)
        yield from pool.map(function, items, chunksize=chunk)
    except BrokenExecutor:
        raise UserError(
            "A process was killed, most likely for lack of memory. What was finished is kept. "
            f"Run the command again with {option}."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)
