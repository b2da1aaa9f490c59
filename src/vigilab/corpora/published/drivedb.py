"""Stress Recognition in Automobile Drivers (Healey and Picard 2005, PhysioNet, ODC-By)."""

from dataclasses import dataclass
from pathlib import Path

from vigilab.corpora.base import Listing, Source
from vigilab.corpora.published.drive_markers import label_drive
from vigilab.corpora.published.physionet import PhysioNetCorpus
from vigilab.corpora.stress import StressCorpus
from vigilab.labels.intervals import Intervals
from vigilab.signals.channels import Wanted
from vigilab.signals.formats.wfdb_record import read_header, read_wfdb
from vigilab.signals.recording import Recording, Timeline

# drive17a's header says 15, but its mains hum shows 15.5 like every other record's.
FRAME_RATE = 15.5
SUFFIXES = (".hea", ".dat")
RECORDS = [f"drive{number:02d}" for number in range(1, 17)] + ["drive17a", "drive17b"]


def read_record(path: Path, channel: Wanted) -> Recording:
    return read_wfdb(path, channel, frame_rate=FRAME_RATE)


@dataclass(kw_only=True)
class DriveDb(StressCorpus, PhysioNetCorpus):
    def find(self, cache_dir: Path) -> Listing:
        subjects = {name: name[:7] for name in RECORDS}
        description = "Stress Recognition in Automobile Drivers (Healey and Picard 2005, PhysioNet)"
        listing = Listing([], "real", description)
        first_with: dict[tuple[int, ...], str] = {}
        for name, path in self.locate(subjects, SUFFIXES, cache_dir, listing).items():
            header = read_header(path)
            ecg = header.sig_name.index("ECG") if "ECG" in header.sig_name else 0
            original = first_with.setdefault(
                (header.sig_len, header.init_value[ecg], header.checksum[ecg]), name
            )
            if original != name:
                listing.excluded[name] = f"it is a duplicate: its ECG is that of {original}"
            elif self.intervals is None and "marker" not in header.sig_name:
                listing.excluded[name] = "it has no marker channel; label it with data.intervals"
            else:
                listing.sources.append(Source(name, subjects[name], path))
        return listing

    def read_signal(self, source: Source) -> Recording:
        return read_record(source.path, self.channel)

    def own_labels(self, source: Source, signal: Timeline) -> Intervals:
        marker = read_record(source.path, "marker")
        # Its header gives no unit, which WFDB takes for millivolts.
        return label_drive(marker.samples / (1000 if marker.unit else 1), marker.rate)
