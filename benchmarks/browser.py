"""A real Chromium and a running `vigilab review`, for the benchmark and for the tests."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from selenium.webdriver import Chrome, ChromeOptions, ChromeService

CURE = "install Chromium and its driver, as with 'apt-get install chromium chromium-driver'"
_QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1440,1000"
)


def find_chromium() -> tuple[str, str] | None:
    """Return the paths of the browser and of its driver, or None if either is missing."""
    names = ("chromium", "chromium-browser", "google-chrome")
    browser, driver = (
        next(filter(None, map(shutil.which, names)), None),
        shutil.which("chromedriver"),
    )
    return (browser, driver) if browser and driver else None


def start_chromium(browser: str, driver: str) -> Chrome:
    """Start a browser without a window. Given both paths, Selenium downloads nothing."""
    options = ChromeOptions()
    options.binary_location = browser
    for flag in _QUIET.split():
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return Chrome(options, ChromeService(driver))


@contextmanager
def reviewing(*arguments: object, **options: Any) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """Run `vigilab review`, and yield its process and its address. It is killed at the end."""
    command = [sys.executable, "-m", "vigilab", "review", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as server:
        try:
            addresses = (re.match(r"Review at (\S+)", line) for line in server.stdout or ())
            if (address := next(filter(None, addresses), None)) is None:
                raise RuntimeError(f"{command} ended without an address")
            yield server, address[1]
        finally:
            server.kill()
