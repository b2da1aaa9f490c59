"""Run the `vigilab` command in a process of its own.

Importing torch and Lightning takes most of a small command's time. So a server imports them once,
and each command is a fork of that server, with its own environment, folder, signals and exit code.
"""

import atexit
import gc
import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import forkserver
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["vigilab.workflows.sweep", "vigilab.workflows.search", "torch._dynamo"]
)


def stop_server():
    """Wait for the server to end, so that `time` counts the commands as the tests' own."""
    forkserver._forkserver._stop()


def _run(arguments, cwd, environment, largest_file, pipes):
    from vigilab.cli import main

    for descriptor, pipe in enumerate(pipes, 1):
        os.dup2(pipe.fileno(), descriptor)
        pipe.close()
    sys.stdout, sys.stderr = (os.fdopen(number, "w", 1, closefd=False) for number in (1, 2))
    multiprocessing.set_start_method(None, force=True)  # the command's children start as usual
    gc.freeze()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    # A shell's background job ignores Ctrl-C, and so would its children.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    try:
        main(arguments)
    finally:
        # Leave as Python does. multiprocessing would skip these, and wait for idle workers.
        threading._shutdown()
        atexit._run_exitfuncs()


class Started:
    """A running command. `environment` is added to the test's; `largest_file` is in bytes."""

    def __init__(self, *arguments, cwd=None, largest_file=None, **environment):
        self.arguments = list(map(str, arguments))
        readers, writers = zip(*(_FORKS.Pipe(duplex=False) for _ in range(2)), strict=True)
        settings = (cwd or Path.cwd(), _with(environment), largest_file, writers)
        self.process = _FORKS.Process(target=_run, args=(self.arguments, *settings))
        self.process.start()
        for writer in writers:
            writer.close()
        threads = ThreadPoolExecutor(2)
        self.outputs = [threads.submit(_read_to_end, reader) for reader in readers]
        threads.shutdown(wait=False)

    def finish(self, timeout_s=400):
        """Wait until the command, and every child that shares its output, has ended."""
        try:
            stdout, stderr = (output.result(timeout_s) for output in self.outputs)
            self.process.join(timeout_s)
        finally:
            self.process.kill()
        return subprocess.CompletedProcess(self.arguments, self.process.exitcode, stdout, stderr)

    def stop_when(self, is_time, signal_number=signal.SIGKILL):
        """Send a real signal as soon as `is_time()` holds, and then `finish`."""
        deadline = time.monotonic() + 240
        while not is_time():
            assert self.process.is_alive(), self.finish().stderr
            assert time.monotonic() < deadline
            time.sleep(0.005)
        os.kill(self.process.pid, signal_number)
        return self.finish(60)


def _read_to_end(pipe):
    with pipe, os.fdopen(pipe.fileno(), closefd=False) as file:
        return file.read()


def _with(environment):
    if "PYTHONPATH" in environment and "PYTHONPATH" in os.environ:
        environment["PYTHONPATH"] += os.pathsep + os.environ["PYTHONPATH"]
    return dict(os.environ) | environment


def vigilab(*arguments, **options):
    """Run the command to its end."""
    return Started(*arguments, **options).finish()


def vigilab_in_new_python(*arguments, cwd=None, **environment):
    """Run the command in a fresh interpreter, for a test of what it imports, or from where."""
    command = [sys.executable, "-m", "vigilab", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=_with(environment), capture_output=True, text=True)
