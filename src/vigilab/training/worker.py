"""The process of one device in DDP. `distributed` starts it, and sends its order on stdin."""

import json
import logging
import os
import sys
import threading
from pathlib import Path

import torch

from vigilab.errors import UserError, os_error_message
from vigilab.runs.folder import FoldFolder
from vigilab.system.console import show_log
from vigilab.system.scheduler import outlast_preemption
from vigilab.training.fold import start_fold
from vigilab.training.job import Job
from vigilab.training.machine import within_memory


def _die_with_the_parent() -> None:
    """Exit as soon as the parent has ended, since an orphan would write into a resumed run.

    However the parent ends, its end of the pipe closes.
    """
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(1)


def main() -> None:
    """Run the phases of the fold that the order names."""
    outlast_preemption()
    order = json.loads(sys.stdin.buffer.readline())
    threading.Thread(target=_die_with_the_parent, daemon=True).start()
    show_log(logging.ERROR)  # the parent has already said what there is to say of the data
    try:
        job = Job.from_order(order)
        if os.environ["LOCAL_RANK"] == "0":
            show_log()
        training = start_fold(job, job.plan[order["fold"]], FoldFolder(Path(order["folder"])))
        training.leads = os.environ["LOCAL_RANK"] == os.environ["NODE_RANK"] == "0"
        within_memory(training.run)
    except UserError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {os_error_message(error)}")
    if torch.distributed.is_initialized():
        torch.distributed.barrier()
        torch.distributed.destroy_process_group()


if __name__ == "__main__":
    main()
