"""How soon the review page shows a large night, and its next window, in a real browser."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL

import edfio
import numpy as np

from benchmarks.measure import MissingInputError, Row, Setting, python

_CHANNELS = ("F4-M1", "C4-M1", "O2-M1", "F3-M2", "C3-M2", "E1-M2", "E2-M2", "Chin")
_RATE, _HOURS = 512, 10
_MOVES = {"2": "a stage, and the next window", "PageDown": "a window that was not fetched ahead"}
_KEYS = 60
_PAUSE_S = 0.15  # a far quicker reviewer than any
# From the key until the frame with the window's signals has been painted.
_TIME_A_KEY = """
const [key, done] = arguments, canvas = document.getElementById("traces");
const began = performance.now();
const observer = new MutationObserver(() => {
  if (canvas.dataset.window === "loading") return;
  observer.disconnect();
  requestAnimationFrame(() => setTimeout(() => done(performance.now() - began)));
});
observer.observe(canvas, { attributeFilter: ["data-window"] });
document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
"""
_IS_SHOWN = "return /^\\d/.test(document.getElementById('traces').dataset.window)"


def page(setting: Setting) -> Iterator[Row]:
    """Time the command's start until the first window shows, and then each kind of move."""
    try:
        from benchmarks.browser import CURE, find_chromium, reviewing, start_chromium
    except ImportError:
        raise MissingInputError("pip install selenium") from None
    if (chromium := find_chromium()) is None:
        raise MissingInputError(CURE)
    folder = setting.new_folder()
    night = _write_night(folder / "night.edf")
    python("-m", "vigilab", "score", night, "--out", folder)
    opening_s, rows = [], []
    with start_chromium(*chromium) as browser:
        for is_last in (False, False, True):
            began = time.perf_counter()
            with reviewing(night, "--out", folder, "--port", 0, stderr=DEVNULL) as (_, address):
                browser.get(address)
                while not browser.execute_script(_IS_SHOWN):
                    time.sleep(0.005)
                opening_s.append(time.perf_counter() - began)
                for key, job in _MOVES.items() if is_last else ():
                    times_ms = []
                    for _ in range(_KEYS):
                        time.sleep(_PAUSE_S)
                        times_ms.append(browser.execute_async_script(_TIME_A_KEY, key))
                    rows.append(Row(f"{job}, median", "ms", statistics.median(times_ms)))
                    rows.append(Row("its 95th percentile", "ms", np.quantile(times_ms, 0.95)))
    job = f"`review` of {_HOURS} h of {len(_CHANNELS)} channels at {_RATE} Hz, until it shows"
    yield Row(job, "s", statistics.median(opening_s))
    yield from rows


def _write_night(path: Path) -> Path:
    """Write noise whose power falls with frequency, as an EEG's does."""
    rng, signals = np.random.default_rng(0), []
    for label in _CHANNELS:
        hour = np.convolve(rng.normal(0, 5, 3600 * _RATE), 0.97 ** np.arange(100), "same")
        samples = np.tile(hour, _HOURS)
        signals.append(edfio.EdfSignal(samples, _RATE, label=label, physical_dimension="uV"))
    edfio.Edf(signals).write(path)
    return path
