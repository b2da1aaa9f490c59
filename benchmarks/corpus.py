"""Preparing a corpus, and training as it grows."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd

from benchmarks.measure import Row, Setting, medians_s, python
from vigilab import targets
from vigilab.config import compose, literal
from vigilab.data.dataset import prepare

_CHANNEL = "EEG Fpz-Cz"
_FIFTEEN_NIGHTS = "data.subjects=[SC00,SC01,SC02,SC03,SC04,SC05,SC06,SC13]"
_BATCHES = 50


def _mne_epochs(signal: Path, hypnogram: Path) -> np.ndarray:
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_edf(signal, include=[_CHANNEL], preload=True)
        raw.set_annotations(mne.read_annotations(hypnogram))
        events, _ = mne.events_from_annotations(raw, chunk_duration=30.0)
        return mne.Epochs(raw, events, tmin=0, tmax=29.99, baseline=None).get_data()


def cold_prepare(setting: Setting) -> Iterator[Row]:
    root = setting.path("sleep_edf")
    config = compose(["data=sleepedf_sc", f"data.root={literal(str(root))}"])
    corpus, out = targets.build(config["data"], "data"), setting.new_folder()
    sources = corpus.find(out).sources

    def empty() -> Path:
        shutil.rmtree(out)
        out.mkdir()
        return out

    def floor() -> None:
        for source in sources:
            samples = edfio.read_edf(source.path).get_signal(_CHANNEL).data
            np.save(out / source.name, samples.astype(np.float32))

    def with_mne() -> None:
        for source in sources:
            epochs = _mne_epochs(source.path, source.label_path)
            np.save(out / source.name, epochs.astype(np.float32))

    _, ours_s, _, floor_s = medians_s(empty, lambda: prepare(corpus, out).summary(), empty, floor)
    job = f"`prepare`, {len(sources)} nights, cold cache"
    yield Row(job, "s", ours_s, floor_s, "edfio, read and save")
    yield Row(job, "s", ours_s, medians_s(empty, with_mne, repeats=1)[1], "MNE's `Epochs`")


def growth(setting: Setting) -> Iterator[Row]:
    root = setting.path("sleep_edf_78")
    command = ["-m", "vigilab", "train", "data=sleepedf_sc78", f"data.root={root}", "split=all"]
    command += ["split.val_size=0", "trainer.max_epochs=7"]
    command += [f"trainer.limit_train_batches={_BATCHES}"]
    megabytes, step_ms = [], []
    for subset in ([], [_FIFTEEN_NIGHTS]):
        run = setting.new_folder()
        megabytes.append(python(*command, *subset, f"run_dir={run}", memory="RssAnon"))
        seconds = pd.read_csv(run / "fold_00" / "history.csv")["seconds"]
        step_ms.append(1000 * seconds[1:].median() / _BATCHES)
    yield Row(
        "training on 153 nights, private memory", "MB", megabytes[0], megabytes[1], "15 nights"
    )
    yield Row("training on 153 nights, a step", "ms", step_ms[0], step_ms[1], "15 nights")
