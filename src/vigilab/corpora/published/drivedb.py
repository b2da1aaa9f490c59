"""Stress Recognition in Automobile Drivers (Healey and Picard 2005, PhysioNet, ODC-By)."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from vigilab.corpora.base import Listing, Source
from vigilab.corpora.published.base import Published, Record
from vigilab.corpora.published.drive_markers import label_drive
from vigilab.corpora.published.files import Catalogue, Files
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
    """Read one channel of a drive, at the true frame rate."""
    return read_wfdb(path, channel, frame_rate=FRAME_RATE)


@dataclass(kw_only=True)
class DriveDb(StressCorpus, Published):
    """Rest against driving, labelled from each drive's marker channel."""

    title = "Stress Recognition in Automobile Drivers (Healey and Picard 2005, PhysioNet)"

    def list_files(self, cache_dir: Path) -> Files:
        paths = [name + suffix for name in RECORDS for suffix in SUFFIXES]
        return Catalogue(self, paths, cache_dir, self.name)

    def record(self, path: PurePosixPath) -> Record | None:
        if path.suffix != ".hea":
            return None
        # drive17a and drive17b are one driver's.
        return Record(path.stem, path.stem[:7], companions=(f"{path.stem}.dat",))

    def find(self, cache_dir: Path) -> Listing:
        """List the drives, without those that repeat another's ECG or have no markers."""
        listing = super().find(cache_dir)
        first_with_ecg: dict[tuple[int, ...], str] = {}
        for source in listing.sources:
            name, header = source.name, read_header(source.path)
            ecg = header.sig_name.index("ECG") if "ECG" in header.sig_name else 0
            fingerprint = (header.sig_len, header.init_value[ecg], header.checksum[ecg])
            original = first_with_ecg.setdefault(fingerprint, name)
            if original != name:
                listing.excluded[name] = f"it is a duplicate: its ECG is that of {original}"
            elif self.intervals is None and "marker" not in header.sig_name:
                listing.excluded[name] = "it has no marker channel; label it with data.intervals"
        listing.sources = [s for s in listing.sources if s.name not in listing.excluded]
        return listing

    def read_signal(self, source: Source) -> Recording:
        return read_record(source.path, self.channel)

    def own_labels(self, source: Source, signal: Timeline) -> Intervals:
        marker = read_record(source.path, "marker")
        # Its header gives no unit, which WFDB takes for millivolts.
        return label_drive(marker.samples / (1000 if marker.unit else 1), marker.rate)
