"""Outlasting a job's preemption under SLURM.

SLURM sends a preempted job SIGTERM first, and only later the signal on which submitit requeues.
So under submitit, no process of a job may quit on SIGTERM.
"""

import os
import signal


def awaits_requeue() -> bool:
    """Tell whether submitit runs this job, and so will requeue it if it is preempted."""
    return "SUBMITIT_EXECUTOR" in os.environ


def outlast_preemption(*_: object) -> None:
    """Make a job's helper process ignore a preemption's signals. It still ends with its parent."""
    if awaits_requeue():
        for number in (signal.SIGTERM, signal.SIGUSR2):
            signal.signal(number, signal.SIG_IGN)
