"""A published corpus: its records are told by their file names, on a server or in `data.root`."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import ClassVar

from vigilab.corpora.base import (
    ORIGINS,
    Corpus,
    Listing,
    Source,
    UnusableRecordingError,
)
from vigilab.corpora.published.files import Files, Local, Remote
from vigilab.corpora.simulated.base import is_simulated
from vigilab.corpora.sleep import SleepCorpus
from vigilab.errors import UserError, check_choice
from vigilab.signals.channels import ChannelError, Wanted, same_channel
from vigilab.signals.read import SIGNAL_KINDS, read_recording
from vigilab.signals.recording import Recording


@dataclass(frozen=True)
class Record:
    """
    Attributes
    ----------
    labels
        The names that its label file may have, best first. None, if they are in the signal's.
    companions
        The names of other files that it needs.
    """

    name: str
    subject: str
    labels: tuple[str, ...] = ()
    companions: tuple[str, ...] = ()


@dataclass(kw_only=True)
class Published(Corpus):
    """
    Attributes
    ----------
    example, where
        For messages: the files of one record, and how to get the corpus.
    n_records
        Of the whole corpus, less the `bad`.
    bad
        Records that are left out, with the reason.
    montages
        What the files call a channel, where that does not say what it is.
    """

    url: str | None = None
    checksums: str | None = None
    origin: str | None = None

    title: ClassVar[str]
    example: ClassVar[str]
    where: ClassVar[str] = "Leave data.root out to download it."
    n_records: ClassVar[int]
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
        """The record whose signal this file is, if it is one."""

    def unlisted_files(self, server: Remote) -> Iterable[str]:
        """What a server holds that has no list of checksums, unless `has_checksum_list`."""
        raise NotImplementedError

    def records(self, files: Files) -> dict[PurePosixPath, Record]:
        return {path: record for path in files.paths if (record := self.record(path))}

    def check_whole(self, listing: Listing) -> None:
        """Called if no record is missing, to hold the corpus against its published totals."""

    def find(self, cache_dir: Path) -> Listing:
        files = self._files(cache_dir)
        listing = Listing([], self.origin or files.origin, self.title)
        records = self.records(files)
        if not records:
            raise UserError(
                f"{files} holds no record of data={self.name}, such as {self.example}. Check it. "
                + self.where * bool(self.root)
            )
        chosen = self.chosen_subjects({record.subject for record in records.values()})
        wanted: dict[str, tuple[Record, list[PurePosixPath]]] = {}
        for path, record in sorted(records.items(), key=lambda item: _in_order(item[1].name)):
            if record.subject not in chosen:
                continue
            needed = [(name,) for name in record.companions] + [record.labels] * bool(record.labels)
            found = [files.near(path, names) for names in needed]
            if record.name in self.bad:
                listing.excluded[record.name] = self.bad[record.name]
            elif record.name in wanted:
                listing.warnings.append(f"{record.name} is there twice; {path} is not read")
            elif None in found:
                listing.excluded[record.name] = f"it lacks {needed[found.index(None)][0]}"
            else:
                wanted[record.name] = record, [path, *filter(None, found)]
        files.get([path for _, paths in wanted.values() for path in paths])
        for record, paths in wanted.values():
            labels = files.root / paths[-1] if record.labels else None
            listing.sources.append(
                Source(record.name, record.subject, files.root / paths[0], labels)
            )
        if any(is_simulated(source.path) for source in listing.sources):
            listing.origin = "simulated"
        self._count(listing)
        return listing

    def _files(self, cache_dir: Path) -> Files:
        if self.root is not None:
            return Local(self.existing_root())
        folder = cache_dir / "downloads" / type(self).__name__.lower()
        unlisted = None if self.has_checksum_list else self.unlisted_files
        return Remote(str(self.url), folder, self.checksums, unlisted)

    def expected_records(self) -> int:
        return self.n_records

    def _count(self, listing: Listing) -> None:
        found, expected = len(listing.sources), self.expected_records()
        if found == expected:
            self.check_whole(listing)
            return
        listing.description += f", {found} of {expected} records"
        if self.subjects is None:
            listing.warnings.append(
                f"{found} records were found, where data={self.name} has {expected}"
            )

    def read_channel(self, path: Path, channel: Wanted) -> Recording:
        return read_recording(path, channel, SIGNAL_KINDS[self.task])

    def read_signal(self, source: Source) -> Recording:
        """Corpora have odd records, so one without the channel is left out, with the reason."""
        wanted = source.channel or self.channel
        names = wanted if isinstance(wanted, list) else [wanted] * (wanted is not None)
        spellings = [own for name in names for own in self._spellings(str(name))]
        try:
            recording = self.read_channel(source.path, spellings or None)
        except ChannelError as error:
            raise UnusableRecordingError(str(error)) from None
        meant = (
            montage
            for montage, own in self.montages.items()
            if any(same_channel(name, recording.channel) for name in own)
        )
        return replace(recording, channel=next(meant, recording.channel))

    def _spellings(self, name: str) -> list[str]:
        own = (names for montage, names in self.montages.items() if same_channel(montage, name))
        return [name, *next(own, ())]


@dataclass(kw_only=True)
class PublishedSleep(SleepCorpus, Published):
    """`n_windows` is given only where the total is confirmed."""

    n_windows: ClassVar[int | None] = None

    def check_whole(self, listing: Listing) -> None:
        if self._counts_as_published():
            listing.published_windows = self.n_windows


def _in_order(name: str) -> list[str]:
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
