"""Beats in a WFDB annotation file, or in the text that the program rdann prints of one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vigilab.errors import UserError
from vigilab.heart.correction import merged
from vigilab.heart.formats.settings import BeatSettings
from vigilab.heart.formats.timing import of_times
from vigilab.heart.series import Beats
from vigilab.labels.formats.wfdb_annotations import annotations_in, rate_of
from vigilab.signals.formats.text.starts import moved_back, start_of
from vigilab.signals.formats.wfdb_header import parse_header
from vigilab.signals.recording import Start, Values
from vigilab.tables.clock import DAY_S, parse_stamp
from vigilab.tables.text import read_bytes

# A bundle branch block changes a beat's shape, and leaves its timing to the sinus node.
NORMAL_SYMBOLS = frozenset("NLRB")
BEAT_SYMBOLS = NORMAL_SYMBOLS | frozenset("aVFJASEj/Q?enfr")
_SYMBOL_OF_CODE = dict(enumerate(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'))
_SUFFIXES = re.compile(r"\.(atr|ecg|ann|ari|man|al|\w{0,4}qrs\w?)")
_BOTH_UNREADABLE = 0x30  # these bits of a noise mark's subtype
_RDANN_ROW = re.compile(
    r"\s*(?:(?P<time>\d+:[\d:]+\.\d+|\[\s?\d+:\d\d:[\d\s./]+\])\s+(?P<sample>\d{1,12})"
    r"|(?P<seconds>\d{1,9}\.\d+)\s+\d+\.\d+\s+\d+\.\d+)"
    r"\s+(?P<symbol>\S)\s+(?P<subtype>-?\d{1,4})(?:\s+-?\d+){2}(?:\s.*)?",
    re.ASCII,
)


def recognises(path: Path, head: str) -> bool:
    """Return whether a file is binary annotations, most of which are beats."""
    is_named = _SUFFIXES.fullmatch(path.suffix.lower()) or path.with_suffix(".hea").is_file()
    if not is_named or not re.search(r"[\x00-\x08]", head) or path.stat().st_size > 2**24:
        return False
    raw = read_bytes(path)
    codes = [mark.code for mark in annotations_in(raw[:4096])]
    n_beats = sum(_SYMBOL_OF_CODE.get(code) in BEAT_SYMBOLS for code in codes)
    is_whole = raw.endswith(b"\0\0") or bool(_SUFFIXES.fullmatch(path.suffix.lower()))
    return is_whole and n_beats > max(len(codes) / 4, 1) and max(codes) < 50


def read(settings: BeatSettings) -> Beats:
    """Read an annotation file, at its own rate, its header's, or else the user's."""
    path = settings.path
    raw = read_bytes(path)
    marks = annotations_in(raw)
    own_rate = rate_of(marks, path)
    rate = own_rate or settings.rate
    if not rate:
        raise UserError(f"{path} gives no rate. Put its record's .hea beside it, or give --rate.")
    times_s = np.array([mark.sample for mark in marks]) / rate
    symbols = [_SYMBOL_OF_CODE.get(mark.code, " ") for mark in marks]
    beats = of_symbols(times_s, symbols, path, [mark.subtype for mark in marks])
    notes = list(beats.notes)
    if settings.rate and settings.rate != rate:
        notes.append(f"the file's own rate, {rate:g} Hz, is used, and not that of --rate")
    if not raw.endswith(b"\0\0"):
        notes.append("the file lacks its end mark, so it may have been cut short")
    beats = replace(beats, form="WFDB annotations", notes=tuple(notes))
    if not path.with_suffix(".hea").is_file():
        return beats
    header = parse_header(path.with_suffix(".hea"))
    start = Start.at(header.base_time, header.base_date) if header.base_time else None
    duration_s = max(beats.duration_s, (header.sig_len or 0) / (header.fs or rate))
    return replace(beats, start=start, duration_s=duration_s)


def is_rdann(text: str) -> bool:
    """Return whether a text is rdann's, with beats among its first rows."""
    lines = [line for line in text[:20_000].split("\n")[1:40] if line.strip()]
    rows = [row for line in lines if (row := _RDANN_ROW.fullmatch(line[:500]))]
    return len(rows) > len(lines) / 2 and any(row["symbol"] in BEAT_SYMBOLS for row in rows)


def read_rdann(text: str, settings: BeatSettings) -> Beats:
    """Read rdann's text. Its times are rounded, so the samples count where they give the rate."""
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if row := _RDANN_ROW.fullmatch(line[:500]):
            rows.append(row)
        elif rows and line.strip():
            raise UserError(f"{settings.path}, line {number} is no row of rdann's. Print it again.")
    times_s = np.array([float(row["seconds"] or parse_stamp(row["time"])) for row in rows])
    start = None
    if all(row["sample"] for row in rows):
        samples = np.array([float(row["sample"]) for row in rows])
        span_s = np.sum(np.diff(times_s) % DAY_S)
        if not (span_s > 0 and samples[-1] > samples[0]):
            raise UserError(f"{settings.path}: its times give no rate. Print it with 'rdann -e'.")
        times_s = samples / (round((samples[-1] - samples[0]) / span_s, 1) or 1)
        if rows[0]["time"].startswith("["):
            start = moved_back(start_of(rows[0]["time"]), times_s[0])
    symbols, subtypes = [row["symbol"] for row in rows], [int(row["subtype"]) for row in rows]
    beats = of_symbols(times_s, symbols, settings.path, subtypes)
    return replace(beats, form="rdann's text", start=start)


def of_symbols(
    times_s: Values, symbols: Sequence[str], path: Path, subtypes: Sequence[int] | None = None
) -> Beats:
    """Return the beats among WFDB's marks. Flutter and unreadable signal are unusable."""
    is_beat = np.isin(symbols, list(BEAT_SYMBOLS))
    is_odd = ~np.isin(symbols, list(NORMAL_SYMBOLS))
    beats = of_times(times_s[is_beat], path, is_odd[is_beat])
    spans_s = beats.unusable_s.tolist()
    open_since_s: dict[str, float] = {}
    for index in np.flatnonzero(~is_beat).tolist():
        symbol, time_s = symbols[index], float(times_s[index])
        cause = "noise" if symbol == "~" else "flutter"
        is_unreadable = subtypes and subtypes[index] & _BOTH_UNREADABLE == _BOTH_UNREADABLE
        if symbol == "[" or (symbol == "~" and is_unreadable):
            open_since_s.setdefault(cause, time_s)
        elif symbol in ("]", "~") and cause in open_since_s:
            spans_s.append([open_since_s.pop(cause), time_s])
        elif symbol == "!":  # one wave of flutter
            spans_s.append([time_s, time_s + 0.01])
    spans_s += [[since_s, max(since_s, beats.duration_s)] for since_s in open_since_s.values()]
    assumed = []
    if n_others := np.sum(~is_beat):
        assumed.append(f"{n_others:,} marks are no beats")
    return replace(beats, unusable_s=merged(np.reshape(spans_s, (-1, 2))), assumed=tuple(assumed))
