"""Preparing a corpus, and training as it grows."""

import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd

from benchmarks.measure import Row, Setting, medians_s, python
from vigilab.config import targets
from vigilab.config.composing import compose
from vigilab.config.overrides import literal
from vigilab.data.dataset import prepare

_CHANNEL = "EEG Fpz-Cz"
_FIFTEEN_NIGHTS = "data.subjects=[SC00,SC01,SC02,SC03,SC04,SC05,SC06,SC13]"
_BATCHES = 50

_Reader = Callable[[Path, Path], np.ndarray]


def _mne_epochs(signal: Path, hypnogram: Path) -> np.ndarray:
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_edf(signal, include=[_CHANNEL], preload=True)
        raw.set_annotations(mne.read_annotations(hypnogram))
        events, _ = mne.events_from_annotations(raw, chunk_duration=30.0)
        return mne.Epochs(raw, events, tmin=0, tmax=29.99, baseline=None).get_data()


def _edfio_samples(signal: Path, _: Path) -> np.ndarray:
    return edfio.read_edf(signal).get_signal(_CHANNEL).data


def _prepare_row(setting: Setting, name: str, read: _Reader, *overrides: str) -> Row:
    """Time `prepare` against reading each night with `read` and saving it."""
    root = setting.path("sleep_edf")
    config = compose(["data=sleepedf_sc", f"data.root={literal(str(root))}", *overrides])
    corpus = targets.build(config["data"], "data")
    out = setting.new_folder()
    sources = corpus.find(out).sources

    def empty() -> None:
        shutil.rmtree(out)
        out.mkdir()

    def ours() -> None:
        prepare(corpus, out).summary()

    def reference() -> None:
        for source in sources:
            np.save(out / source.name, read(source.path, source.label_path).astype(np.float32))

    _, ours_s, _, theirs_s = medians_s(empty, ours, empty, reference)
    return Row(f"`prepare`, {len(sources)} nights, cold cache", "s", ours_s, theirs_s, name)


def cold_prepare(setting: Setting) -> Iterator[Row]:
    """Time `prepare` on Sleep-EDF from an empty cache, against edfio and MNE."""
    yield _prepare_row(setting, "edfio, read and save", _edfio_samples)
    # MNE takes many times longer, so one subject stands for the corpus.
    yield _prepare_row(setting, "MNE's `Epochs`", _mne_epochs, "data.subjects=[SC00]")


def _fill_cache(setting: Setting, data: list[str]) -> None:
    """Prepare the data first, so that preparing does not count towards training's memory."""
    python("-m", "vigilab", "prepare", *data, f"run_dir={setting.new_folder()}")


def growth(setting: Setting) -> Iterator[Row]:
    """Compare training's memory and time per step on 153 nights with those on 15."""
    root = setting.path("sleep_edf_78")
    data = ["data=sleepedf_sc78", f"data.root={root}"]
    _fill_cache(setting, data)
    command = ["-m", "vigilab", "train", *data, "split=all", "split.val_size=0"]
    command += ["trainer.max_epochs=7", f"trainer.limit_train_batches={_BATCHES}"]
    megabytes, step_ms = [], []
    for subset in ([], [_FIFTEEN_NIGHTS]):
        run = setting.new_folder()
        megabytes.append(python(*command, *subset, f"run_dir={run}", memory="RssAnon"))
        seconds = pd.read_csv(run / "fold_00" / "history.csv")["seconds"]
        step_ms.append(1000 * seconds[1:].median() / _BATCHES)
    title = "training on 153 nights"
    yield Row(f"{title}, private memory", "MB", megabytes[0], megabytes[1], "15 nights")
    yield Row(f"{title}, a step", "ms", step_ms[0], step_ms[1], "15 nights")


def _short_recordings(folder: Path, count: int) -> list[str]:
    """Write recordings of ten minutes of noise, and return the overrides that read them."""
    rng = np.random.default_rng(0)
    for number in range(count):
        signal = edfio.EdfSignal(rng.normal(0, 20, 60_000), 100, label=_CHANNEL)
        edfio.Edf([signal]).write(folder / f"{number}.edf")
        (folder / f"{number}.txt").write_text("W\nN1\nN2\nN3\nREM\n" * 4)
    return ["data=folder", f"data.root={folder}"]


def many(setting: Setting) -> Iterator[Row]:
    """Compare preparing and training on 3,000 short recordings with doing so on 750."""
    large, small = (_short_recordings(setting.new_folder(), count) for count in (3000, 750))

    def command(name: str, *overrides: str, memory: str = "VmHWM") -> float:
        run = f"run_dir={setting.new_folder()}"
        return python("-m", "vigilab", name, *overrides, run, memory=memory)

    def cold(*overrides: str) -> Callable[[], float]:
        def job() -> float:
            megabytes = command("prepare", *overrides, f"cache_dir={setting.scratch / 'cold'}")
            shutil.rmtree(setting.scratch / "cold")
            return megabytes

        return job

    times_s = medians_s(cold(*large), cold(*large, "prepare_jobs=1"), cold(*small), repeats=1)
    title = "`prepare`, 3,000 short recordings"
    yield Row(title, "s", times_s[0], times_s[1], "one process")
    yield Row(title, "s", times_s[0], times_s[2], "750 recordings")
    brief = ["trainer.max_epochs=1", "trainer.limit_train_batches=20", "split.test_size=0.02"]
    brief += ["trainer.limit_val_batches=5"]
    for data in (large, small):
        _fill_cache(setting, data)
    megabytes = [command("train", *data, *brief, memory="RssAnon") for data in (large, small)]
    title = "training on them, private memory"
    yield Row(title, "MB", megabytes[0], megabytes[1], "750 recordings")
