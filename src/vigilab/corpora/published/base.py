"""The base of every published corpus: finding, downloading and counting its records."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import ClassVar

from vigilab.corpora.base import ORIGINS, Corpus, Listing, Source, UnusableRecordingError
from vigilab.corpora.published.files import Catalogue, Files, Local, Remote
from vigilab.corpora.simulated.base import is_simulated
from vigilab.corpora.sleep import SleepCorpus
from vigilab.errors import UserError, check_choice, listed
from vigilab.signals.channels import ChannelError, OfKind, Wanted, names_in, same_channel
from vigilab.signals.read import SIGNAL_KINDS, read_recording
from vigilab.signals.recording import Recording


@dataclass(frozen=True)
class Record:
    """One recording of a published corpus, as `Published.record` derives it from a file's path.

    The other files are given by name alone. Each is looked for beside the signal, and then
    anywhere in the corpus. A record that lacks one is left out, with the reason.

    Parameters
    ----------
    name
        The recording's name, which is unique in the corpus.
    subject
        The person's id. Two recordings of one person must share it, or a split would leak.
    labels
        The names that the label file may have, best first. Empty if the signal's file holds the
        labels.
    companions
        The names of further files that are all needed, such as the samples beside a header.

    Examples
    --------
    >>> from vigilab.corpora.published import Record
    >>> Record("slp01a", "slp01", labels=("slp01a.st",), companions=("slp01a.dat",)).subject
    'slp01'
    """

    name: str
    subject: str
    labels: tuple[str, ...] = ()
    companions: tuple[str, ...] = ()


_RecordFiles = tuple[Record, list[PurePosixPath]]


@dataclass(kw_only=True)
class Published(Corpus):
    """A corpus whose records are recognised by their file names, on a server or in `data.root`.

    For sleep, subclass `PublishedSleep`, which has an example. For stress, subclass
    `(StressCorpus, Published)`, as below. A subclass must define `title`, `example`, `n_records`
    and the method `record`. The other attributes have defaults, and these methods may be
    overridden:

    - `read_channel`, if `read_recording` does not read the files as they should be read;
    - `records`, if a subject cannot be told from one file's path;
    - `expected_records`, if a setting chooses a part of the corpus;
    - `check_whole`, to compare a whole corpus with its published totals;
    - `unlisted_files`, if the server has no SHA256SUMS.txt;
    - `list_files`, if the path of every file is known in advance.

    Parameters
    ----------
    url
        The server's folder, which is downloaded from unless `root` is given. For a folder on
        PhysioNet, its S3 mirror is tried first.
    checksums
        A file of SHA-256 checksums and paths, to use in place of the server's list.
    origin
        What every result is marked as. By default "real" for a download, and "user-supplied" for
        a copy in `root`.

    Attributes
    ----------
    title
        The corpus's name and citation, for reports.
    example
        The files of one record, for the message that none was found.
    n_records
        How many records the whole corpus has, without the `bad` ones.
    where
        A sentence on how to get the corpus, for messages.
    noun
        What messages call a record.
    bad
        The names of records that are always left out, each with the reason.
    montages
        For a montage such as "C4-A1", the channel's names in the files, such as "EEG".
    has_checksum_list
        Whether the server has a SHA256SUMS.txt. If not, define `unlisted_files`.

    Examples
    --------
    >>> from pathlib import PurePosixPath
    >>> from vigilab.corpora import StressCorpus
    >>> from vigilab.corpora.published import Published, Record
    >>> class Exams(StressCorpus, Published):
    ...     title = "Exams (Doe 2024)"
    ...     example = "ann_ecg.edf with ann.csv"
    ...     n_records = 12
    ...
    ...     def record(self, path):
    ...         if not path.name.endswith("_ecg.edf"):
    ...             return None
    ...         person = path.name.removesuffix("_ecg.edf")
    ...         return Record(person, person, labels=(f"{person}.csv",))
    >>> Exams(name="exams", root=".").record(PurePosixPath("day1/ann_ecg.edf")).labels
    ('ann.csv',)
    """

    url: str | None = None
    checksums: str | None = None
    origin: str | None = None

    title: ClassVar[str]
    example: ClassVar[str]
    n_records: ClassVar[int]
    where: ClassVar[str] = "Leave data.root out to download it."
    noun: ClassVar[str] = "record"
    bad: ClassVar[Mapping[str, str]] = {}
    montages: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    has_checksum_list: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.origin is not None:
            check_choice("data.origin", self.origin, ORIGINS)
        if self.root is None and self.url is None:
            raise UserError(f"data={self.name} needs data.root=<your copy>. {self.where}")

    @abstractmethod
    def record(self, path: PurePosixPath) -> Record | None:
        """Return the record whose signal is at `path`.

        Parameters
        ----------
        path
            Any file below `url` or `root`. It may not be downloaded yet, so go by its name.

        Returns
        -------
        Record or None
            None for every file that is not a signal of this corpus, label files included.
        """

    def records(self, files: Files) -> dict[PurePosixPath, Record]:
        """Map the path of each signal among `files` to its record."""
        return {path: record for path in files.paths if (record := self.record(path))}

    def expected_records(self) -> int:
        """Return how many records a whole copy has under these settings."""
        return self.n_records

    def check_whole(self, listing: Listing) -> None:
        """Compare the listing with the published totals. Called only if no record is missing."""

    def unlisted_files(self, server: Remote) -> Iterable[str]:
        """Return the paths on a server that has no list of checksums.

        `server.read_index` gives the text of a file that names the records.
        """
        raise NotImplementedError

    def list_files(self, cache_dir: Path) -> Files:
        """Return the files in `root`, or else those that the server lists.

        Override this to return a `Catalogue` if every path is known in advance. Missing records
        are then named, and the catalogue takes the place of `n_records`.
        """
        if self.root is not None:
            return Local(self.existing_root())
        return Remote(self, cache_dir / "downloads" / type(self).__name__.lower())

    def find(self, cache_dir: Path) -> Listing:
        """List the chosen subjects' records, downloading their files if there is no `root`.

        Parameters
        ----------
        cache_dir
            The cache, whose folder `downloads` keeps the files.

        Returns
        -------
        Listing
            The records in the order of their names, with a warning if some are missing.
        """
        files = self.list_files(cache_dir)
        listing = Listing([], self.origin or files.origin, self.title)
        wanted = self._wanted_files(files, listing)
        local = files.get([path for _, paths in wanted for path in paths])
        missing = []
        for record, paths in wanted:
            if all(path in local for path in paths):
                labels = local[paths[-1]] if record.labels else None
                listing.sources.append(Source(record.name, record.subject, local[paths[0]], labels))
            else:
                missing.append(record.name)
                listing.excluded[record.name] = "its files are not in data.root"
        if missing and not listing.sources:
            _, first_paths = wanted[0]
            raise self._no_record_error(files, " with ".join(path.name for path in first_paths))
        if isinstance(files, Catalogue):
            self._count(listing, len(wanted), missing)
        else:
            if any(is_simulated(source.path) for source in listing.sources):
                listing.origin = "simulated"
            self._count(listing, self.expected_records(), missing)
        return listing

    def _wanted_files(self, files: Files, listing: Listing) -> list[_RecordFiles]:
        """Pair each record to read with its signal, its companions and last its label file.

        The records that cannot be read are noted in `listing`.
        """
        records = self.records(files)
        if not records:
            raise self._no_record_error(files, self.example)
        subjects = self.chosen_subjects({record.subject for record in records.values()})
        wanted: dict[str, _RecordFiles] = {}
        for path, record in sorted(records.items(), key=lambda item: _natural_key(item[1].name)):
            if record.subject not in subjects:
                continue
            needed: list[tuple[str, ...]] = [(name,) for name in record.companions]
            if record.labels:
                needed.append(record.labels)
            nearby = [files.near(path, names) for names in needed]
            if record.name in self.bad:
                listing.excluded[record.name] = self.bad[record.name]
            elif record.name in wanted:
                listing.warnings.append(f"{record.name} is there twice; {path} is not read")
            elif None in nearby:
                listing.excluded[record.name] = f"it lacks {needed[nearby.index(None)][0]}"
            else:
                wanted[record.name] = record, [file for file in (path, *nearby) if file]
        return list(wanted.values())

    def _no_record_error(self, files: Files, example: str) -> UserError:
        cure = self.where if self.root else ""
        return UserError(
            f"{files} holds no {self.noun} of data={self.name}, such as {example}. Check it. {cure}"
        )

    def _count(self, listing: Listing, n_expected: int, missing: list[str]) -> None:
        """Check a whole corpus against its totals, or else say how much of it is there."""
        n_found = len(listing.sources)
        if n_found == n_expected:
            self.check_whole(listing)
            return
        listing.description += f", {n_found} of {n_expected} {self.noun}s"
        if missing:
            listing.warnings.append(
                f"data.root has only {n_found} of the {n_expected} {self.noun}s of "
                f"data={self.name}; missing: {listed(missing, limit=5)}"
            )
        elif self.subjects is None:
            listing.warnings.append(
                f"{n_found} {self.noun}s were found, where data={self.name} has {n_expected}"
            )

    def read_channel(self, path: Path, channel: Wanted) -> Recording:
        """Read one channel of a record's signal.

        Parameters
        ----------
        path
            The signal's file, on this machine.
        channel
            The names to look for, best first, or None for the only channel of the task's kind.

        Returns
        -------
        Recording
            The channel at its own rate. Raise `ChannelError` if the file has no such channel.
        """
        return read_recording(path, channel, SIGNAL_KINDS[self.task])

    def read_signal(self, source: Source) -> Recording:
        """Read the wanted channel, and name it by its montage.

        Corpora have odd records, so one without the channel is left out, with the reason.
        """
        wanted = source.channel or self.channel
        labels = [label for name in names_in(wanted) for label in self._labels_of(name)]
        wanted = replace(wanted, names=labels) if isinstance(wanted, OfKind) else labels or None
        try:
            recording = self.read_channel(source.path, wanted)
        except ChannelError as error:
            raise UnusableRecordingError(str(error)) from None
        for montage, labels_in_files in self.montages.items():
            if any(same_channel(label, recording.channel) for label in labels_in_files):
                return replace(recording, channel=montage)
        return recording

    def _labels_of(self, channel: str) -> list[str]:
        """Return the channel's name, and then the labels that it has in this corpus's files."""
        for montage, labels in self.montages.items():
            if same_channel(montage, channel):
                return [channel, *labels]
        return [channel]


@dataclass(kw_only=True)
class PublishedSleep(SleepCorpus, Published):
    """A published sleep corpus, with the settings of `SleepCorpus` and of `Published`.

    A subclass defines `title`, `example`, `n_records` and `record`; `Published` explains them, and
    what else may be overridden. Label files of any known format are read without further code.
    For `data=NAME`, add `conf/data/NAME.yaml` after the pattern of `hmc.yaml`.

    Attributes
    ----------
    n_windows
        The published total of scored 30 s windows, untrimmed, with which a whole copy is
        compared. Give it only if the total is confirmed.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.corpora.published import PublishedSleep, Record
    >>> class Clinic(PublishedSleep):
    ...     title = "The clinic's nights (Doe 2024)"
    ...     example = "night.edf with night.txt"
    ...     n_records = 1
    ...     n_windows = 72
    ...
    ...     def record(self, path):
    ...         if path.suffix != ".edf":
    ...             return None
    ...         return Record(path.stem, subject=path.stem, labels=(f"{path.stem}.txt",))
    >>> listing = Clinic(name="clinic", root=".").find(Path("cache"))
    >>> [(source.name, source.label_path.name) for source in listing.sources]
    [('night', 'night.txt')]
    >>> listing.published_windows
    72
    """

    n_windows: ClassVar[int | None] = None

    def check_whole(self, listing: Listing) -> None:
        if self.uses_published_protocol():
            listing.published_windows = self.n_windows


def _natural_key(name: str) -> list[str]:
    """Return a key that sorts "n2" before "n10"."""
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
