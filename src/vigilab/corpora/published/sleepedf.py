"""Sleep-EDF Database Expanded (Kemp et al. 2000, PhysioNet, ODC-By)."""

import csv
import datetime
import importlib.util
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from vigilab.corpora.base import Listing, Source, files_under
from vigilab.corpora.download.fetching import fetch, sha1_of
from vigilab.corpora.sleep import SleepCorpus
from vigilab.errors import UserError, check_choice, listed
from vigilab.signals.recording import Start

_STUDIES = ("cassette20", "cassette", "telemetry")
_PUBLISHED_WINDOWS: dict[tuple[str, ...], int] = {("cassette20",): 42_308, ("cassette",): 195_479}


@dataclass(frozen=True)
class Night:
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
        """With the study, since both number their subjects from the start."""
        return self.psg[:2] + self.psg[3:5]

    @property
    def folder(self) -> str:
        return "sleep-cassette" if self.psg.startswith("SC") else "sleep-telemetry"

    def is_in(self, study: str) -> bool:
        if self.psg.startswith("ST"):
            return study == "telemetry" and self.drug == "Placebo"
        return study == "cassette" or (study == "cassette20" and int(self.psg[3:5]) < 20)


@cache
def all_nights() -> dict[str, Night]:
    """The 197 nights, from the record tables that MNE ships."""
    cassette = _mne_table("age_records.csv")
    hypnograms = {row["fname"][:6]: row for row in cassette if row["record type"] == "Hypnogram"}
    nights = []
    for row in cassette:
        if row["record type"] == "PSG":
            other = hypnograms[row["fname"][:6]]
            sha1 = {row["fname"]: row["sha"], other["fname"]: other["sha"]}
            lights_off = datetime.time.fromisoformat(row["lights off"])
            nights.append(Night(row["fname"], other["fname"], sha1, lights_off))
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


def _mne_copy() -> Path:
    """Where `mne.datasets.sleep_physionet` puts its downloads."""
    import mne

    base = mne.get_config("PHYSIONET_SLEEP_PATH") or mne.get_config("MNE_DATA") or "~/mne_data"
    return Path(base).expanduser() / "physionet-sleep-data"


@dataclass(kw_only=True)
class SleepEdf(SleepCorpus):
    url: str
    studies: list[str] = field(default_factory=lambda: ["cassette20"])

    def __post_init__(self) -> None:
        super().__post_init__()
        for study in self.studies:
            check_choice("data.studies", study, _STUDIES)

    def find(self, cache_dir: Path) -> Listing:
        nights = [night for night in all_nights().values() if any(map(night.is_in, self.studies))]
        subjects = self.chosen_subjects({night.subject for night in nights})
        nights = [night for night in nights if night.subject in subjects]
        if self.root is None:
            paths = self._fetched(nights, cache_dir)
        else:
            paths = {path.name: path for path in files_under(self.existing_root())}
        present = [night for night in nights if night.sha1.keys() <= paths.keys()]
        if not present:
            raise UserError(
                f"data.root={self.root} holds no night of data={self.name}: expected pairs such as "
                f"{nights[0].psg} and {nights[0].hypnogram}. Check the folder, or leave data.root "
                "out to download them."
            )
        sources = [Source(n.name, n.subject, paths[n.psg], paths[n.hypnogram]) for n in present]
        listing = Listing(sources, "real", "Sleep-EDF Expanded (Kemp et al. 2000, PhysioNet)")
        if absent := [night.name for night in nights if night not in present]:
            listing.warnings.append(
                f"data.root has only {len(present)} of the {len(nights)} nights of "
                f"data={self.name}; missing: {listed(absent, limit=5)}"
            )
            listing.description += f", {len(present)} of {len(nights)} nights"
        elif self._counts_as_published("wake30"):
            listing.published_windows = _PUBLISHED_WINDOWS.get(tuple(self.studies))
        files = ((name, sha1) for night in present for name, sha1 in night.sha1.items())
        if other := next((n for n, sha1 in files if sha1_of(paths[n], cache_dir) != sha1), None):
            listing.origin = "stand-in"
            listing.description = "files laid out like Sleep-EDF that are not PhysioNet's"
            listing.warnings.append(
                f"{other} differs from PhysioNet's file, so the data are marked as a stand-in: "
                "do not quote the figures as Sleep-EDF's"
            )
        return listing

    def _fetched(self, nights: list[Night], cache_dir: Path) -> dict[str, Path]:
        copy = _mne_copy()
        paths, remote = {}, []
        for night in nights:
            for name, sha1 in night.sha1.items():
                if (copy / name).is_file() and sha1_of(copy / name, cache_dir) == sha1:
                    paths[name] = copy / name
                else:
                    remote.append(f"{night.folder}/{name}")
        fetched = fetch(self.url, remote, cache_dir / "downloads" / "sleep-edfx")
        return paths | {path.name: path for path in fetched}

    def lights_off_clock_s(self, source: Source) -> float:
        return Start.at(all_nights()[source.name].lights_off).clock_s
