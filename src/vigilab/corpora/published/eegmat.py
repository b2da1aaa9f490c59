"""EEG During Mental Arithmetic Tasks (Zyma et al. 2019, PhysioNet, ODC-By): its ECG."""

from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from vigilab.corpora.base import Source
from vigilab.corpora.published.base import Published, Record
from vigilab.corpora.published.files import Catalogue, Files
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
    """Read a record's ECG, without the padding at its end."""
    recording = read_edf(path, channel, "ECG")
    return replace(recording, samples=recording.samples[: -round(_PADDING_S * recording.rate)])


@dataclass(kw_only=True)
class EegMat(StressCorpus, Published):
    """Two files for each of 36 people: one at rest, and one during arithmetic."""

    title = "EEG During Mental Arithmetic Tasks (Zyma et al. 2019, PhysioNet)"
    one_label_a_file = True

    def list_files(self, cache_dir: Path) -> Files:
        return Catalogue(self, [f"{name}.edf" for name in RECORDS], cache_dir, self.name)

    def record(self, path: PurePosixPath) -> Record:
        return Record(path.stem, path.stem.split("_")[0])

    def read_signal(self, source: Source) -> Recording:
        return read_record(source.path, self.channel)

    def own_labels(self, source: Source, signal: Timeline) -> Intervals:
        return Intervals((Interval(0, signal.duration_s, _STATE_OF_PART[source.name[-1]]),))
