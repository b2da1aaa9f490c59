"""Which recording each file of `vigilab review` belongs to."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import takewhile
from pathlib import Path, PureWindowsPath

from vigilab.corpora.folder import pairing
from vigilab.errors import UserError, listed
from vigilab.labels.formats.review_decisions import fits
from vigilab.labels.review_log import SUFFIX, ReviewLog, read_log
from vigilab.signals.read import content_mark, describe_signal, is_wfdb
from vigilab.system.files import read_json

NOT_REVIEWED = "it has not been reviewed yet"


@dataclass
class Reviews:
    """The reviews in a folder.

    Attributes
    ----------
    paths
        For each reviewed recording, its logs, or without a log its tables.
    channels, subjects
        For each recording with a log, the channel that the model scored, and the subject that a
        manifest named.
    warnings
        For each log that is not used, or may be of other signals, what the user is told.
    """

    paths: dict[Path, list[Path]] = field(default_factory=lambda: defaultdict(list))
    channels: dict[Path, str] = field(default_factory=dict)
    subjects: dict[Path, str] = field(default_factory=dict)
    warnings: dict[Path, str] = field(default_factory=dict)


def reviews_among(files: list[Path], signals: list[Path], rate: float | None) -> Reviews:
    """Give each log among `files` to one of `signals`, and each table that has no log too."""
    reviews = Reviews()
    mark_of = cache(content_mark)
    by_target = {signal.resolve(): signal for signal in signals}
    logs = [path for path in files if path.name.endswith(SUFFIX)]
    for path in logs:
        try:
            log = read_log(path)
            named = _path_of(log.recording.file)
            signal = by_target.get(named.resolve()) or _after_a_move(log, signals, mark_of, rate)
        except UserError as error:
            reviews.warnings[path] = f"{path} is not used: {error}"
            continue
        if log.recording.content not in ("", mark_of(signal)):
            reviews.warnings[path] = (
                f"the signals of {signal} have changed since {path.name} began; check that it is "
                "the same night"
            )
        if log.stages:
            reviews.paths[signal].append(path)
            score = _score_of(_summary_beside(path))
            if channel := score.get("numbered_channel") or score.get("channel"):
                reviews.channels[signal] = channel
            if subject := score.get("subject"):
                reviews.subjects[signal] = subject
    # A table's name says less than a log does, since a night's results may be numbered.
    stems = tuple(str(path).removesuffix(SUFFIX) + ".reviewed." for path in logs)
    others = [path for path in files if not str(path).startswith(stems)]
    for signal, tables in pairing.review_tables(others, signals).items():
        reviews.paths[signal] = reviews.paths[signal] or tables
    return reviews


def _after_a_move(
    log: ReviewLog, signals: list[Path], mark_of: Callable[[Path], str], rate: float | None
) -> Path:
    """Return the one of `signals` that a log is of, though it is not where the log says.

    Its content tells it, or else its name, start and length. Among equals, that one counts whose
    path ends most like the old one.
    """
    named = _path_of(log.recording.file)
    namesakes = [path for path in signals if path.name == named.name]
    if content := log.recording.content:
        namesakes = [path for path in namesakes if mark_of(path) == content]
        namesakes = namesakes or [path for path in signals if mark_of(path) == content]
    elif len(namesakes) > 1 or named.exists():
        namesakes = [path for path in namesakes if _fits(log, path, rate)]
    if not namesakes:
        raise UserError(
            f"its recording, {log.recording.file}, is not in the folder. If that was exported "
            "anew, name the log in the 'labels' column of data.manifest"
        )
    kept = {path: _shared_ending(path.resolve(), named) for path in namesakes}
    likeliest = [path for path in namesakes if kept[path] == max(kept.values())]
    if len(likeliest) > 1:
        raise UserError(
            f"it fits several recordings: {listed(map(str, likeliest))}. Name the log in the "
            "'labels' column of data.manifest"
        )
    return likeliest[0]


def _shared_ending(one: Path, other: Path) -> int:
    """Count the last parts that two paths have in common."""
    pairs = zip(reversed(one.parts), reversed(other.parts), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _fits(log: ReviewLog, signal: Path, rate: float | None) -> bool:
    try:
        return fits(log, describe_signal(signal, rate).timeline)
    except UserError:
        return False


def scored_recordings(files: list[Path]) -> tuple[list[Path], dict[Path, str]]:
    """Find the recordings whose scores and logs lie among `files`, wherever they are.

    Also returns each score or log whose recording is gone, with the path that it names.
    """
    named = {path: _score_of(path).get("file") for path in files if path.suffix == ".json"}
    for path in (path for path in files if path.name.endswith(SUFFIX)):
        named.pop(_summary_beside(path), None)
        named[path] = read_log(path).recording.file
    recordings, lost = set(), {}
    for path, file in named.items():
        if not file:
            continue
        places = _places_of(_path_of(file), path.resolve().parent)
        if recording := next((place for place in places if place.exists()), None):
            recordings.add(recording)
        else:
            lost[path] = file
    return sorted(recordings), lost


def _places_of(named: Path, folder: Path) -> Iterator[Path]:
    """Yield a recording's path, and then where it would be if it had moved along with `folder`."""
    yield named
    # At least one folder must keep its name, since a file's name alone says too little.
    for start in range(1, len(named.parts) - 1):
        for parent in folder.parents[:2]:
            yield parent.joinpath(*named.parts[start:])


def _path_of(file: str) -> Path:
    """Return a stored path as a folder's search gives it. It may have been written on Windows."""
    windows_path = PureWindowsPath(file)
    path = Path(windows_path.as_posix() if windows_path.drive else file)
    return path.with_suffix(".hea") if is_wfdb(path) else path


def _summary_beside(log_path: Path) -> Path:
    return log_path.with_name(log_path.name.removesuffix(SUFFIX) + ".json")


def _score_of(path: Path) -> dict[str, str]:
    """Return the file, channel and subject in a score's JSON file; nothing for other files."""
    if not path.is_file() or not pairing.is_vigilab_output(path):
        return {}
    try:
        summary = read_json(path)
    except UserError:
        return {}
    if "statistics" not in summary:
        return {}
    texts = {key: summary.get(key) for key in ("file", "channel", "numbered_channel")}
    texts["subject"] = summary.get("options", {}).get("subject")
    return {key: text for key, text in texts.items() if isinstance(text, str)}
