"""The user's own recordings."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from vigilab.config.targets import call
from vigilab.corpora.base import ORIGINS, Corpus, Listing, Source, files_under
from vigilab.corpora.folder import pairing
from vigilab.corpora.folder.manifest import Entry, read_manifest
from vigilab.corpora.folder.participants import BIDS_SUBJECT, FILE, people_of
from vigilab.corpora.folder.reviews import NOT_REVIEWED, Reviews, reviews_among, scored_recordings
from vigilab.corpora.simulated.base import is_simulated
from vigilab.corpora.sleep import SleepCorpus
from vigilab.corpora.stress import StressCorpus
from vigilab.errors import UserError, check_choice, check_number
from vigilab.labels import review_log
from vigilab.signals.channels import Preferred
from vigilab.signals.read import SIGNAL_KINDS, read_recording
from vigilab.signals.recording import Recording

# Names that say who is who without being told: BIDS, and Sleep-EDF's.
_KNOWN_NAMINGS = (BIDS_SUBJECT, r"(?:^|/)(S[CT])[47](\d\d)\d[A-Z]\w\b")


@dataclass(kw_only=True)
class Folder(Corpus):
    """A folder of the user's recordings, whose files and subjects are found by their names.

    A subclass reads the labels of its task.
    """

    subject_regex: str | None = None
    manifest: str | None = None
    origin: str = "user-supplied"
    source_rate: float | None = None
    participants: bool = True
    # What to read if no channel is named: a tested model's channels.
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
        signals = signals_among(files, self.source_rate, self.window_s, self.task)
        if not signals and self.task == "sleep":
            return self._listing_of_reviewed(files)
        return self.listing_of(files, signals)

    def prefer_channels(self, channels: list[str]) -> None:
        self._preferred = channels

    def read_signal(self, source: Source) -> Recording:
        channel = source.channel or self.channel
        if not channel and self._preferred is not None:
            channel = Preferred(self._preferred, any_eeg=self.task == "sleep")
        if self.task == "stress":
            from vigilab.heart.ecg_or_rr import read_ecg_or_pulses

            return read_ecg_or_pulses(source.path, channel, self.source_rate)
        return read_recording(source.path, channel, SIGNAL_KINDS[self.task], self.source_rate)

    def signal_key(self, source: Source) -> list[object]:
        return [*super().signal_key(source), self.source_rate, *(self._preferred or ())]

    def listing_of(self, files: list[Path], signals: list[Path]) -> Listing:
        """List `signals`, each with its subject and with its label files among `files`."""
        return self._listing(files, signals, self.existing_root())

    def _listing_of_reviewed(self, files: list[Path]) -> Listing:
        """List the recordings that the logs among `files` name, which lie outside `data.root`."""
        signals, lost = scored_recordings(files)
        lost_logs = [path for path in lost if path.name.endswith(review_log.SUFFIX)]
        if lost_logs and not (self.skip_unreadable and signals):
            others = f" So have {len(lost_logs) - 1} more." if len(lost_logs) > 1 else ""
            raise UserError(
                f"{lost_logs[0]} is the review of {lost[lost_logs[0]]}, which has moved or is "
                f"gone.{others} Set data.root to a folder that holds both the recordings and the "
                "reviews, at any depth. To go on with those that are found, add "
                "data.skip_unreadable=true."
            )
        top = Path(os.path.commonpath([path.parent for path in signals] or [Path()]))
        of_people = {folder / FILE for path in signals for folder in path.parents}
        files = [*files, *sorted(filter(Path.is_file, of_people))]
        listing = self._listing(files, signals, top)
        for source in listing.sources:
            if not source.label_path and not source.review_paths:
                listing.excluded[source.name] = NOT_REVIEWED
        listing.sources = [
            replace(source, label_path=next(iter(source.review_paths), source.label_path))
            for source in listing.sources
            if source.name not in listing.excluded
        ]
        if not listing.sources:
            raise UserError(
                f"data.root={self.root} holds scores, but none of these nights has been reviewed. "
                "Run vigilab review on them, or give the folder with the recordings and labels."
            )
        return listing

    def _listing(self, files: list[Path], signals: list[Path], top: Path) -> Listing:
        """List `signals`, which lie below `top`, and are named from there."""
        root = self.existing_root()
        if not signals:
            raise UserError(
                f"data.root={root} holds no recordings. Give a folder of EDF files; for "
                "columns of numbers, set data.source_rate."
            )
        origin = "simulated" if any(map(is_simulated, signals)) else self.origin
        listing = Listing([], origin, f"the folder {root.resolve().name}")
        names = _recording_names(signals, top)
        if self.manifest:
            entries = read_manifest(self.beside_root(self.manifest), top, signals)
            entries = {path: _with_labels_from(root, top, one) for path, one in entries.items()}
        else:
            entries = {path: Entry(self._subject(path, top, names[path])) for path in signals}
        reviews = Reviews()
        if self.task == "sleep":
            reviews = reviews_among(files, signals, self.source_rate)
        is_guessed = not (self.manifest or self.subject_regex)
        subjects = {path: entry.subject for path, entry in entries.items()}
        if is_guessed:
            subjects |= reviews.subjects
        subjects = people_of(subjects, files, self.participants and is_guessed, listing.warnings)
        chosen = self.chosen_subjects(set(subjects.values()))
        candidates = pairing.label_candidates(files, signals)
        paired = {path for paths in candidates.values() for path in paths}
        unpaired = [p for p in pairing.label_files_among(files, signals) if p not in paired]
        named = {entry.label_path.resolve() for entry in entries.values() if entry.label_path}
        listing.warnings += [
            text for path, text in reviews.warnings.items() if path.resolve() not in named
        ]
        names_channel = bool(self.channel or self.channels or self.inputs or self._preferred)
        for path in signals:
            if path not in entries:
                listing.excluded[names[path]] = "data.manifest does not list it"
            elif subjects[path] in chosen:
                entry = entries[path]
                labels = [entry.label_path] if entry.label_path else candidates[path]
                has_labels = any(label.suffix != ".json" for label in labels)
                # Where nothing else says, a review is learnt on the channel that was scored.
                scored = None if names_channel or has_labels else reviews.channels.get(path)
                source = Source(
                    name=names[path],
                    subject=subjects[path],
                    path=path,
                    label_path=labels[0] if labels else None,
                    channel=entry.channel or scored,
                    other_label_paths=tuple(labels[1:]),
                    near_matches=() if has_labels else pairing.similar_label_files(path, unpaired),
                    lights_off_clock_s=entry.lights_off_clock_s,
                    review_paths=() if entry.label_path else tuple(reviews.paths[path]),
                )
                listing.sources.append(source)
        is_named_by_file = any(source.subject == source.name for source in listing.sources)
        if is_guessed and is_named_by_file and len(signals) > 1:
            listing.warnings.append(
                "each file is taken as a different person. If some share one, set "
                "data.subject_regex or data.manifest, or the results will be too good"
            )
        return listing

    def _subject(self, path: Path, root: Path, name: str) -> str:
        """Return the subject that `data.subject_regex` or a known naming gives, else `name`."""
        relative = path.relative_to(root).as_posix()
        for pattern in [self.subject_regex] if self.subject_regex else _KNOWN_NAMINGS:
            for text in (path.stem, path.name, relative):
                if match := re.search(pattern, text):
                    groups = "".join(match.groups(default="")) if match.groups() else match[0]
                    if subject := match.groupdict().get("subject") or groups:
                        return subject
        if self.subject_regex:
            raise UserError(
                f"data.subject_regex={self.subject_regex} finds no subject in {relative}. It must "
                "match every recording; its groups are the subject."
            )
        return name


def _with_labels_from(root: Path, top: Path, entry: Entry) -> Entry:
    """Look under `root` for a manifest's label file that is not found from the recordings' top."""
    path = entry.label_path
    if path is None or path.exists() or not path.is_relative_to(top):
        return entry
    return replace(entry, label_path=root / path.relative_to(top))


def signals_among(
    files: list[Path], rate: float | None, window_s: float, task: str = "sleep"
) -> list[Path]:
    """Return the files that hold signals, and for stress also the RR files.

    Bare columns of numbers count only with a `rate`, and only if there is no other signal.
    """
    signals = [path for path in files if pairing.is_signal(path)]
    rr_files = pairing.rr_files_among(files, signals, rate) if task == "stress" else []
    if rate and not signals:
        signals = [p for p in files if p not in rr_files and _is_bare_signal(p, rate * window_s)]
    return sorted(signals + rr_files) if rr_files else signals


def _is_bare_signal(path: Path, least_rows: float) -> bool:
    """Say whether the file is text with about `least_rows` rows of numbers, or more.

    The rows must vary more than stage codes would.
    """
    if path.suffix.lower() not in (".txt", ".csv", ".tsv") or path.stat().st_size < 2 * least_rows:
        return False
    with path.open("rb") as file:
        rows = file.read(2**16).splitlines()[-51:-1]
    is_numeric = all(re.fullmatch(rb"[-+.,;eE\d\s\0]*|nan", row, re.IGNORECASE) for row in rows)
    return is_numeric and len(set(rows)) > 10 and path.stat().st_size > least_rows * len(rows[0])


def _recording_names(signals: list[Path], root: Path) -> dict[Path, str]:
    """Name each signal by its stem, or where that is not unique by its path below `root`."""
    options = {}
    for path in signals:
        relative = path.relative_to(root)
        options[path] = (path.stem, relative.with_suffix("").as_posix(), relative.as_posix())
    counts = Counter(name for names in options.values() for name in set(names))
    return {path: min(names, key=counts.__getitem__) for path, names in options.items()}


@dataclass(kw_only=True)
class SleepFolder(SleepCorpus, Folder):
    """A folder of nights with their stages."""


@dataclass(kw_only=True)
class StressFolder(StressCorpus, Folder):
    """A folder of ECG recordings with their intervals of rest and stress."""


def open_folder(task: str, **settings: Any) -> Folder:
    """Return the folder corpus for `task`.

    One set of keys serves both tasks, so the keys of the other task are dropped.
    """
    check_choice("data.task", task, ("sleep", "stress"))
    if task == "sleep" and settings.get("intervals"):
        raise UserError("data.intervals is for data.task=stress. Set that, or leave it out.")
    corpus, unused = (SleepFolder, StressFolder) if task == "sleep" else (StressFolder, SleepFolder)
    dropped = {key.name for key in fields(unused)} - {key.name for key in fields(corpus)}
    return call(corpus, "data", **{key: settings[key] for key in settings if key not in dropped})
