"""Sleep-EDF Database Expanded (Kemp et al. 2000, PhysioNet, ODC-By)."""

import csv
import datetime
import importlib.util
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PurePosixPath

from vigilab.corpora.base import Corpus, Listing, Source
from vigilab.corpora.download.fetching import sha1_of
from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.corpora.published.files import Catalogue, Files, LocalPaths
from vigilab.errors import check_choice
from vigilab.signals.recording import Start

_STUDIES = ("cassette20", "cassette", "telemetry")
_PUBLISHED_WINDOWS: dict[tuple[str, ...], int] = {("cassette20",): 42_308, ("cassette",): 195_479}
_USUAL_CHANNELS = {"eog": ("EOG horizontal",), "emg": ("EMG submental",)}


@dataclass(frozen=True)
class Night:
    """One night: the names of its two files, the SHA-1 of each, lights-off and the drug."""

    psg: str
    hypnogram: str
    sha1: dict[str, str]
    lights_off: datetime.time
    drug: str = ""

    @property
    def name(self) -> str:
        return self.psg.removesuffix("-PSG.edf")

    @property
    def subject(self) -> str:
        """The subject's id, such as "SC13". Each study numbers its subjects from the start."""
        return self.psg[:2] + self.psg[3:5]

    @property
    def folder(self) -> str:
        """The night's folder on the server."""
        return "sleep-cassette" if self.psg.startswith("SC") else "sleep-telemetry"

    def is_in(self, study: str) -> bool:
        """Say whether the night is in "cassette20", "cassette" or "telemetry"."""
        if self.psg.startswith("ST"):
            return study == "telemetry" and self.drug == "Placebo"
        return study == "cassette" or (study == "cassette20" and int(self.psg[3:5]) < 20)


@cache
def all_nights() -> dict[str, Night]:
    """Map the name of each of the 197 nights to its facts, from the tables that MNE ships."""
    cassette = _mne_table("age_records.csv")
    hypnograms = {row["fname"][:6]: row for row in cassette if row["record type"] == "Hypnogram"}
    nights = []
    for row in cassette:
        if row["record type"] == "PSG":
            hypnogram_row = hypnograms[row["fname"][:6]]
            sha1 = {row["fname"]: row["sha"], hypnogram_row["fname"]: hypnogram_row["sha"]}
            lights_off = datetime.time.fromisoformat(row["lights off"])
            nights.append(Night(row["fname"], hypnogram_row["fname"], sha1, lights_off))
    for row in _mne_table("temazepam_records.csv"):
        psg, hypnogram = row["fname_PSG"], row["fname_Hypnogram"]
        sha1 = {psg: row["sha_PSG"], hypnogram: row["sha_Hypnogram"]}
        lights_off = datetime.time.fromisoformat(row["lights off"])
        nights.append(Night(psg, hypnogram, sha1, lights_off, row["drug"]))
    return {night.name: night for night in nights}


def _mne_table(name: str) -> list[dict[str, str]]:
    spec = importlib.util.find_spec("mne")  # finding it is quicker than importing it
    assert spec is not None
    path = Path(str(spec.origin)).parent / "datasets" / "sleep_physionet" / name
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def _is_original(path: Path, cache_dir: Path) -> bool:
    """Say whether the file has the checksum of PhysioNet's file of that name."""
    sha1 = next(night.sha1[path.name] for night in all_nights().values() if path.name in night.sha1)
    return path.is_file() and sha1_of(path, cache_dir) == sha1


class _CatalogueWithMneCopy(Catalogue):
    """Takes the files that `mne.datasets.sleep_physionet` has downloaded, and fetches the rest."""

    def download(self, paths: list[PurePosixPath]) -> LocalPaths:
        import mne

        base = mne.get_config("PHYSIONET_SLEEP_PATH") or mne.get_config("MNE_DATA") or "~/mne_data"
        folder = Path(base).expanduser() / "physionet-sleep-data"
        copies = {path: folder / path.name for path in paths}
        intact = {path: copy for path, copy in copies.items() if _is_original(copy, self.cache_dir)}
        return intact | super().download([path for path in paths if path not in intact])


@dataclass(kw_only=True)
class SleepEdf(PublishedSleep):
    """The nights of `studies`, or with `first_night` only each subject's first.

    Files that differ from PhysioNet's are marked as a stand-in.
    """

    studies: list[str] = field(default_factory=lambda: ["cassette20"])
    first_night: bool = False

    title = "Sleep-EDF Expanded (Kemp et al. 2000, PhysioNet)"
    example = "SC4001E0-PSG.edf with SC4001EC-Hypnogram.edf"
    noun = "night"
    usual_channels = _USUAL_CHANNELS
    # Every night has the same channels, so a missing one is a mistake and stops the run.
    read_signal = Corpus.read_signal

    def __post_init__(self) -> None:
        super().__post_init__()
        for study in self.studies:
            check_choice("data.studies", study, _STUDIES)

    def list_files(self, cache_dir: Path) -> Files:
        nights = [night for night in all_nights().values() if any(map(night.is_in, self.studies))]
        if self.first_night:
            latest_first = sorted(nights, key=lambda night: night.name, reverse=True)
            firsts = {night.subject: night for night in latest_first}
            nights = [night for night in nights if night is firsts[night.subject]]
        paths = [f"{night.folder}/{name}" for night in nights for name in night.sha1]
        return _CatalogueWithMneCopy(self, paths, cache_dir, "sleep-edfx")

    def record(self, path: PurePosixPath) -> Record | None:
        night = all_nights().get(path.name.removesuffix("-PSG.edf"))
        return Record(night.name, night.subject, (night.hypnogram,)) if night else None

    def check_whole(self, listing: Listing) -> None:
        if self.uses_published_protocol("wake30") and not self.first_night:
            listing.published_windows = _PUBLISHED_WINDOWS.get(tuple(self.studies))

    def find(self, cache_dir: Path) -> Listing:
        listing = super().find(cache_dir)
        listing.excluded.clear()  # these are the missing nights, which a warning names
        paths = [path for source in listing.sources for path in (source.path, source.label_path)]
        for path in paths:
            if path and not _is_original(path, cache_dir):
                listing.origin = "stand-in"
                listing.description = "files laid out like Sleep-EDF that are not PhysioNet's"
                listing.warnings.append(
                    f"{path.name} differs from PhysioNet's file, so the data are marked as a "
                    "stand-in: do not quote the results as Sleep-EDF's"
                )
                break
        return listing

    def lights_off_clock_s(self, source: Source) -> float:
        return Start.at(all_nights()[source.name].lights_off).clock_s
