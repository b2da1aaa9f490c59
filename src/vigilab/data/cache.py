"""The signal cache: one memory-mapped array a recording, at the working rate."""

import datetime
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from filelock import FileLock

from vigilab.corpora.base import Corpus, Source
from vigilab.errors import UserError
from vigilab.signals.conditioning import Level, level_of, resample
from vigilab.signals.quality import Stretches, find_faults, loose_stretches
from vigilab.signals.recording import Recording, Samples, Start, Timeline
from vigilab.system.files import atomic, digest, read_json, write_json

# Part of every key: raise it when reading or conditioning changes its result.
CACHE_VERSION = 3
_BEATS_VERSION = 1  # likewise for an ECG, when other stretches count as without a heartbeat


def cache_folder(cache_dir: str | None) -> Path:
    """Return the folder that `cache_dir` names, or else the user's default cache folder."""
    return Path(cache_dir).expanduser() if cache_dir else platformdirs.user_cache_path("vigilab")


@dataclass(frozen=True)
class CachedSignal:
    """One channel of a whole recording in the cache, and what is known about it.

    An entry holds no labels, so every trimming and class set shares it. `level_without_loose` is
    the level measured without the stretches in which an electrode was loose.
    """

    path: Path
    channel: str
    unit: str
    source_rate: float
    timeline: Timeline
    level: Level
    faults: Stretches
    fingerprint: str
    notes: list[str]
    level_without_loose: Level | None = None

    def samples(self) -> Samples:
        """Return the read-only signal (samples,), at the working rate."""
        return mapped_samples(self.path)


# Each open map holds a file descriptor, of which a process may have as few as 256.
@lru_cache(maxsize=192)
def mapped_samples(path: Path) -> Samples:
    """Map a cached array into memory, reusing the map if it is still open."""
    return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def cached_signal(corpus: Corpus, source: Source, cache_dir: Path) -> CachedSignal:
    """Look the recording up, reading and storing it first if it is absent or damaged."""
    try:
        version = CACHE_VERSION if corpus.task == "sleep" else [CACHE_VERSION, _BEATS_VERSION]
        key = digest(version, corpus.signal_key(source), float(corpus.rate))
    except OSError as error:
        raise UserError(f"{source.path} cannot be opened ({error.strerror}). Check it.") from None
    path = cache_dir / "signals" / f"{key}.npy"
    if (signal := _load(path)) is None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            signal = _load(path) or _store(corpus, source, path)
    return signal


def _store(corpus: Corpus, source: Source, path: Path) -> CachedSignal:
    """Read and resample a recording, and write its array and a JSON file of facts beside it."""
    recording = corpus.read_signal(source)
    samples = resample(recording, corpus.rate)
    with atomic(path, durable=False) as scratch:
        np.save(scratch, samples)
    start, faults = recording.start, _faults_of(recording, corpus.task)
    loose, rates = loose_stretches(faults), (corpus.rate, recording.rate)
    facts = {
        "bytes": path.stat().st_size,
        "channel": recording.channel,
        "unit": recording.unit,
        "source_rate": recording.rate,
        "duration_s": recording.duration_s,
        "start": start and [start.clock_s, start.date and start.date.isoformat()],
        "utc_offset_s": start and start.utc_offset_s,
        "gaps": recording.timeline.gaps,
        "level": asdict(level_of(samples, *rates)),
        "level_without_loose": loose and asdict(level_of(samples, *rates, loose)),
        "faults": faults,
        "fingerprint": recording.fingerprint,
        "notes": list(recording.notes),
    }
    # The facts are written last, since they mark the entry as whole.
    write_json(path.with_suffix(".json"), facts)
    mapped_samples.cache_clear()
    return _from_facts(path, facts)


def _faults_of(recording: Recording, task: str) -> Stretches:
    if task == "sleep":
        return find_faults(recording)
    from vigilab.heart.windows import corrected_beats, heart_faults

    return heart_faults(recording, corrected_beats(recording))


def _load(path: Path) -> CachedSignal | None:
    """Return the entry at `path`, or None if it is absent or damaged."""
    try:
        facts = read_json(path.with_suffix(".json"))
        return _from_facts(path, facts) if path.stat().st_size == facts["bytes"] else None
    except (UserError, OSError, KeyError, TypeError):
        return None


def _from_facts(path: Path, facts: dict[str, Any]) -> CachedSignal:
    start = None
    if facts["start"]:
        clock_s, date = facts["start"]
        start = Start(clock_s, date and datetime.date.fromisoformat(date), facts["utc_offset_s"])
    gaps = tuple((onset_s, length_s) for onset_s, length_s in facts["gaps"])
    as_stored = ("channel", "unit", "source_rate", "faults", "fingerprint", "notes")
    return CachedSignal(
        path=path,
        timeline=Timeline(facts["duration_s"], start, facts["source_rate"], gaps),
        level=Level(**facts["level"]),
        level_without_loose=Level(**(facts["level_without_loose"] or facts["level"])),
        **{name: facts[name] for name in as_stored},
    )
