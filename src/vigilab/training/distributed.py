"""Training a fold on several devices.

The command's own process never joins the DDP group. For each fold it starts one worker a device,
all with the same config and folder, and the workers run the phases. The command then finds the
phases finished, and tests the model on one device. So folds, sweeps and tracking need know nothing
of ranks, and no test window can be counted twice.
"""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pytorch_lightning.plugins.environments import SLURMEnvironment

from vigilab.config.current_folder import users_path
from vigilab.errors import UserError
from vigilab.system.processes import usable_cores

_POLL_S = 0.5
# A launcher's own rendezvous must not leak into the workers'.
_LAUNCHER_VARIABLES = ("TORCHELASTIC_", "RANK", "GROUP_", "ROLE_", "LOCAL_", "WORLD_SIZE")


@dataclass(frozen=True)
class Node:
    """This machine's rank among a run's machines, and the address at which all workers meet."""

    rank: int
    address: str
    port: int

    @classmethod
    def find(cls, num_nodes: int) -> "Node":
        """Read the node from torchrun's or SLURM's variables. A lone machine takes a free port."""
        if num_nodes == 1:
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", 0))
                return cls(0, "127.0.0.1", probe.getsockname()[1])
        env = os.environ
        rank = env.get("NODE_RANK") or env.get("GROUP_RANK") or env.get("SLURM_NODEID")
        if "MASTER_ADDR" in env and "MASTER_PORT" in env and rank:
            # torchrun itself holds the port that it names, so the workers take the next.
            offset = 1 if "TORCHELASTIC_RUN_ID" in env else 0
            return cls(int(rank), env["MASTER_ADDR"], int(env["MASTER_PORT"]) + offset)
        if "SLURM_NODELIST" in env and "SLURM_JOB_ID" in env and rank:
            address = SLURMEnvironment.resolve_root_node_address(env["SLURM_NODELIST"])
            return cls(int(rank), address, 15_000 + int(env["SLURM_JOB_ID"]) % 10_000)
        raise UserError(
            f"trainer.num_nodes={num_nodes} needs NODE_RANK, MASTER_ADDR and MASTER_PORT in each "
            "node's environment. Set them, or run under SLURM."
        )


def is_spare_process() -> bool:
    """Return whether a launcher started this process besides the node's first.

    torchrun and srun may start a process for each device, where one for each node is enough.
    """
    return int(os.environ.get("LOCAL_RANK") or os.environ.get("SLURM_LOCALID") or 0) > 0


def run_workers(
    order: dict[str, Any], n_devices: int, node: Node, while_waiting: Callable[[], None]
) -> None:
    """Start a worker for each of this node's devices, hand them `order`, and wait for them.

    `order` is `Job.as_order()` with the fold's index and folder. If one worker fails, the others
    are stopped. `while_waiting` is called twice a second.
    """
    env = {key: os.environ[key] for key in os.environ if not key.startswith(_LAUNCHER_VARIABLES)}
    env |= {"MASTER_ADDR": node.address, "MASTER_PORT": str(node.port), "NODE_RANK": str(node.rank)}
    env["PYTHONPATH"] = os.pathsep.join(users_path())  # workers must find the user's networks
    env.setdefault("OMP_NUM_THREADS", str(max(usable_cores() // n_devices, 1)))
    if sys.platform == "win32":
        env.setdefault("USE_LIBUV", "0")  # torch for Windows is built without libuv
    # Without -P the current folder would come first on the path, and hide installed packages.
    command = [sys.executable, "-P", "-m", "vigilab.training.worker"]
    workers: list[subprocess.Popen[bytes]] = []
    try:
        for rank in range(n_devices):
            env = env | {"LOCAL_RANK": str(rank)}
            # A worker in a separate session leaves Ctrl-C to this process.
            workers.append(
                subprocess.Popen(command, stdin=subprocess.PIPE, env=env, start_new_session=True)
            )
        for worker in workers:
            assert worker.stdin
            worker.stdin.write(json.dumps(order).encode() + b"\n")
            worker.stdin.flush()
        codes = [worker.poll() for worker in workers]
        while None in codes and not any(codes):  # some are running, and none has failed
            while_waiting()
            time.sleep(_POLL_S)
            codes = [worker.poll() for worker in workers]
    finally:
        for worker in workers:
            worker.kill()
            worker.communicate()
    if any(codes):
        raise UserError(
            f"A training process of fold {order['fold']} failed; its message is above. "
            "The same command resumes from the last checkpoint."
        )
