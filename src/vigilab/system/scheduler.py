"""Outlasting a job's preemption under SLURM.

SLURM sends a preempted job SIGTERM first, and only later the signal on which submitit requeues.
So under submitit, no process of a job may quit on SIGTERM.
"""

import atexit
import multiprocessing
import os
import signal


def awaits_requeue() -> bool:
    """Tell whether submitit runs this job, and so will requeue it if it is preempted."""
    return "SUBMITIT_EXECUTOR" in os.environ


def outlast_preemption(*_: object) -> None:
    """Make a job's helper process ignore a preemption's signals.

    If the helper is a daemon of `multiprocessing`, its parent must call `kill_helpers_at_exit`.
    """
    if awaits_requeue():
        for number in (signal.SIGTERM, signal.SIGUSR2):
            signal.signal(number, signal.SIG_IGN)


def kill_helpers_at_exit() -> None:
    """See to it that helpers which ignore SIGTERM cannot keep this process from exiting.

    Python ends its daemon processes by sending SIGTERM and then waiting, which would be for ever.
    """
    if awaits_requeue():
        atexit.unregister(_kill_daemons)
        atexit.register(_kill_daemons)  # the last to be registered runs first


def _kill_daemons() -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # torch's handler would report each as a crash
    for child in multiprocessing.active_children():
        if child.daemon:
            child.kill()
