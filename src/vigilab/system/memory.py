"""Fewer page faults in a command's process."""

import contextlib
import ctypes
import os
import platform
from pathlib import Path

_M_TRIM_THRESHOLD = -1
_M_MMAP_MAX = -4
_MALLOC_VARIABLES = ("MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_MAX_", "GLIBC_TUNABLES")


def keep_freed_memory() -> None:
    """Tell glibc to keep the memory that is freed, unless the user has tuned it.

    glibc would give each step's activations back to the system, and fault them in again. The
    setting holds for the whole process, so only a command may ask for it, never the library.
    """
    if platform.libc_ver()[0] != "glibc" or any(name in os.environ for name in _MALLOC_VARIABLES):
        return
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_M_TRIM_THRESHOLD, -1)  # never
    mallopt(_M_MMAP_MAX, 0)


def use_huge_pages() -> None:
    """Have torch ask for huge pages, where Linux gives them only on request.

    Without them, large models spend much time on page faults.
    """
    with contextlib.suppress(OSError):
        if "[madvise]" in Path("/sys/kernel/mm/transparent_hugepage/enabled").read_text():
            os.environ.setdefault("THP_MEM_ALLOC_ENABLE", "1")  # torch's switch
