"""EEG During Mental Arithmetic Tasks (Zyma et al. 2019, PhysioNet, ODC-By): its ECG."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

from vigilab.corpora.base import Listing, Source
from vigilab.corpora.physionet import PhysioNetCorpus
from vigilab.corpora.stress import StressCorpus
from vigilab.signals.intervals import Interval, Intervals
from vigilab.signals.recording import Recording, Timeline

_PADDING_S = 2
_STATE_OF_PART = {"1": "rest", "2": "stress"}
_RECORDS = [f"Subject{number:02d}_{part}" for number in range(36) for part in _STATE_OF_PART]


@dataclass(kw_only=True)
class EegMat(StressCorpus, PhysioNetCorpus):
    one_label_a_file: ClassVar[bool] = True

    def find(self, cache_dir: Path) -> Listing:
        subjects = {name: name.split("_")[0] for name in _RECORDS}
        listing = Listing(
            [], "real", "EEG During Mental Arithmetic Tasks (Zyma et al. 2019, PhysioNet)"
        )
        for name, path in self.locate(subjects, (".edf",), cache_dir, listing).items():
            listing.sources.append(Source(name, subjects[name], path))
        return listing

    def read_signal(self, source: Source) -> Recording:
        recording = super().read_signal(source)
        return replace(recording, samples=recording.samples[: -round(_PADDING_S * recording.rate)])

    def own_labels(self, source: Source, signal: Timeline) -> Intervals:
        return Intervals((Interval(0, signal.duration_s, _STATE_OF_PART[source.name[-1]]),))
