"""The user's own recordings."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vigilab.config.targets import call
from vigilab.corpora.base import ORIGINS, Corpus, Listing, Source, files_under
from vigilab.corpora.folder.manifest import Entry, read_manifest
from vigilab.corpora.folder.pairing import (
    is_signal,
    label_candidates,
    label_files_among,
    similar_label_files,
)
from vigilab.corpora.folder.participants import people_of
from vigilab.corpora.simulated.base import is_simulated
from vigilab.corpora.sleep import SleepCorpus
from vigilab.corpora.stress import StressCorpus
from vigilab.errors import UserError, check_choice, check_number
from vigilab.signals.channels import ChannelError, best_for_staging
from vigilab.signals.read import SIGNAL_KINDS, describe_signal, read_recording
from vigilab.signals.recording import Recording

# Names that say who is who without being told: BIDS, and Sleep-EDF's.
_KNOWN_NAMINGS = (r"(?:^|/)(sub-[A-Za-z0-9]+)", r"(?:^|/)(S[CT])[47](\d\d)\d[A-Z]\w\b")


@dataclass(kw_only=True)
class Folder(Corpus):
    """Finds the files and their subjects. A subclass reads the labels of its task."""

    subject_regex: str | None = None
    manifest: str | None = None
    origin: str = "user-supplied"
    source_rate: float | None = None
    participants: bool = True
    # What to read of a file with several EEG, if no channel is named: a tested model's channels.
    _preferred: list[str] | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("data.origin", self.origin, ORIGINS)
        if self.source_rate is not None:
            check_number("data.source_rate", self.source_rate, 1)
        if self.root is None:
            raise UserError("data=folder needs data.root=<the folder with your recordings>.")
        if self.manifest and self.subject_regex:
            raise UserError("data.manifest and data.subject_regex both name subjects. Give one.")
        try:
            re.compile(self.subject_regex or "")
        except (re.error, TypeError) as error:
            raise UserError(
                f"data.subject_regex={self.subject_regex} is not a regular expression ({error}). "
                "Quote it twice, as in \"data.subject_regex='^(.+)_night'\"."
            ) from None

    def find(self, cache_dir: Path) -> Listing:
        files = files_under(self.existing_root())
        return self.listing_of(files, signals_among(files, self.source_rate, self.window_s))

    def prefer_channels(self, channels: list[str]) -> None:
        self._preferred = channels

    def read_signal(self, source: Source) -> Recording:
        channel, kind = source.channel or self.channel, SIGNAL_KINDS[self.task]
        try:
            return read_recording(source.path, channel, kind, self.source_rate)
        except ChannelError:
            if channel or self._preferred is None:
                raise
        labels = [own.name for own in describe_signal(source.path, self.source_rate).channels]
        central = best_for_staging(labels) if self.task == "sleep" else None
        wanted = [*self._preferred, *filter(None, [central])]
        return read_recording(source.path, wanted, kind, self.source_rate)

    def signal_key(self, source: Source) -> list[object]:
        return [*super().signal_key(source), self.source_rate, *(self._preferred or ())]

    def listing_of(self, files: list[Path], signals: list[Path]) -> Listing:
        root = self.existing_root()
        if not signals:
            raise UserError(
                f"data.root={root} holds no recordings. Give a folder of EDF files; for "
                "columns of numbers, set data.source_rate."
            )
        origin = "simulated" if any(map(is_simulated, signals)) else self.origin
        listing = Listing([], origin, f"the folder {root.resolve().name}")
        names = _names(signals, root)
        if self.manifest:
            entries = read_manifest(self.beside_root(self.manifest), root, signals)
        else:
            entries = {path: Entry(self._subject(path, root, names[path])) for path in signals}
        is_heeded = self.participants and not (self.manifest or self.subject_regex)
        named = {path: entry.subject for path, entry in entries.items()}
        for path, person in people_of(named, files, is_heeded, listing.warnings).items():
            entries[path] = replace(entries[path], subject=person)
        subjects = self.chosen_subjects({entry.subject for entry in entries.values()})
        candidates = label_candidates(files, signals)
        paired = {path for own in candidates.values() for path in own}
        unpaired = [path for path in label_files_among(files, signals) if path not in paired]
        for path in signals:
            entry = entries.get(path)
            if entry is None:
                listing.excluded[names[path]] = "data.manifest does not list it"
            elif entry.subject in subjects:
                labels = [entry.label_path] if entry.label_path else candidates[path]
                has_labels = any(own.suffix != ".json" for own in labels)
                near = () if has_labels else similar_label_files(path, unpaired)
                first = next(iter(labels), None)
                listing.sources.append(
                    Source(
                        names[path],
                        entry.subject,
                        path,
                        first,
                        entry.channel,
                        tuple(labels[1:]),
                        near,
                        entry.lights_off_clock_s,
                    )
                )
        unsaid = not (self.manifest or self.subject_regex) and len(signals) > 1
        if unsaid and any(source.subject == source.name for source in listing.sources):
            listing.warnings.append(
                "each file is taken as a different person. If some share one, set "
                "data.subject_regex or data.manifest, or the figures will be too good"
            )
        return listing

    def _subject(self, path: Path, root: Path, name: str) -> str:
        relative = path.relative_to(root).as_posix()
        for pattern in [self.subject_regex] if self.subject_regex else _KNOWN_NAMINGS:
            for text in (path.stem, path.name, relative):
                if match := re.search(pattern, text):
                    groups = "".join(filter(None, match.groups())) if match.groups() else match[0]
                    if subject := match.groupdict().get("subject") or groups:
                        return subject
        if self.subject_regex:
            raise UserError(
                f"data.subject_regex={self.subject_regex} finds no subject in {relative}. It must "
                "match every recording; its groups are the subject."
            )
        return name


def signals_among(files: list[Path], rate: float | None, window_s: float) -> list[Path]:
    """Bare columns of numbers count only with a `rate`, and where there is nothing else."""
    signals = [path for path in files if is_signal(path)]
    if signals or not rate:
        return signals
    return [path for path in files if _is_bare_signal(path, rate * window_s)]


def _is_bare_signal(path: Path, least_rows: float) -> bool:
    """Text of a window's rows or more, whose last holds a number that is no stage's code."""
    if path.suffix.lower() not in (".txt", ".csv", ".tsv") or path.stat().st_size < 2 * least_rows:
        return False
    with path.open("rb") as file:
        rows = file.read(2**16).splitlines()[-51:-1]
    is_numeric = all(re.fullmatch(rb"[-+.,;eE\d\s\0]*|nan", row, re.IGNORECASE) for row in rows)
    return is_numeric and len(set(rows)) > 10 and path.stat().st_size > least_rows * len(rows[0])


def _names(signals: list[Path], root: Path) -> dict[Path, str]:
    """The shortest of stem, path without suffix, and path that tells a file from the others."""
    options = {}
    for path in signals:
        relative = path.relative_to(root)
        options[path] = dict.fromkeys(
            (path.stem, relative.with_suffix("").as_posix(), relative.as_posix())
        )
    counts = Counter(name for names in options.values() for name in names)
    return {path: min(names, key=counts.__getitem__) for path, names in options.items()}


@dataclass(kw_only=True)
class SleepFolder(SleepCorpus, Folder):
    pass


@dataclass(kw_only=True)
class StressFolder(StressCorpus, Folder):
    pass


def open_folder(task: str, **settings: Any) -> Folder:
    """One set of keys serves both tasks; each takes its own."""
    check_choice("data.task", task, ("sleep", "stress"))
    kind = SleepFolder if task == "sleep" else StressFolder
    others = (
        SleepFolder.__dataclass_fields__ | StressFolder.__dataclass_fields__
    ).keys() - kind.__dataclass_fields__.keys()
    if task == "sleep" and settings.get("intervals"):
        raise UserError("data.intervals is for data.task=stress. Set that, or leave it out.")
    return call(
        kind, "data", **{key: value for key, value in settings.items() if key not in others}
    )
