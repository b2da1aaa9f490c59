"""EEG During Mental Arithmetic Tasks (Zyma et al. 2019, PhysioNet, ODC-By): its ECG."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

from vigilab.corpora.base import Listing, Source
from vigilab.corpora.published.physionet import PhysioNetCorpus
from vigilab.corpora.stress import StressCorpus
from vigilab.labels.intervals import Interval, Intervals
from vigilab.signals.channels import Wanted
from vigilab.signals.formats.edf import read_edf
from vigilab.signals.recording import Recording, Timeline

_PADDING_S = 2
_STATE_OF_PART = {"1": "rest", "2": "stress"}
SUFFIXES = (".edf",)
RECORDS = [f"Subject{number:02d}_{part}" for number in range(36) for part in _STATE_OF_PART]


def read_record(path: Path, channel: Wanted) -> Recording:
    recording = read_edf(path, channel, "ECG")
    return replace(recording, samples=recording.samples[: -round(_PADDING_S * recording.rate)])


@dataclass(kw_only=True)
class EegMat(StressCorpus, PhysioNetCorpus):
    one_label_a_file: ClassVar[bool] = True

    def find(self, cache_dir: Path) -> Listing:
        subjects = {name: name.split("_")[0] for name in RECORDS}
        listing = Listing(
            [], "real", "EEG During Mental Arithmetic Tasks (Zyma et al. 2019, PhysioNet)"
        )
        for name, path in self.locate(subjects, SUFFIXES, cache_dir, listing).items():
            listing.sources.append(Source(name, subjects[name], path))
        return listing

    def read_signal(self, source: Source) -> Recording:
        return read_record(source.path, self.channel)

    def own_labels(self, source: Source, signal: Timeline) -> Intervals:
        return Intervals((Interval(0, signal.duration_s, _STATE_OF_PART[source.name[-1]]),))
