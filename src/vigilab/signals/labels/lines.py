"""Label files with one stage a line, the first starting with the signal."""

import re
from pathlib import Path

from vigilab.errors import UserError
from vigilab.signals.intervals import Intervals
from vigilab.signals.labels.words import is_stage_word, legend_in, to_stages
from vigilab.signals.recording import Timeline
from vigilab.signals.stages import StageCodes
from vigilab.signals.table import is_workbook, splittings
from vigilab.signals.text import is_comment, read_text

_OTHER_LABEL_LENGTHS_S = (1, 2, 4, 5, 10, 20, 30)
_LONGEST_TITLE = 30


def read_stage_lines(path: Path, signal: Timeline, codes: StageCodes, label_s: float) -> Intervals:
    lines = _lines(path)
    words = [(number, word) for number, word in enumerate(lines, 1) if not is_comment(word)]
    first = next((i for i, (_, word) in enumerate(words) if is_stage_word(word)), None)
    title = [(number, word) for number, word in words[:first] if word]
    if first is None or len(title) > _LONGEST_TITLE:
        found = f"line {title[0][0]} is '{title[0][1][:40]}'" if title else "it is empty"
        raise UserError(f"{path} has no sleep stages: {found}. Write one stage a line.")
    body = words[first:]
    while not body[-1][1]:
        body.pop()
    filled = [(number, word) for number, word in body if word]
    n_expected = int(signal.duration_s / label_s + 1e-6)
    if title and len(filled) < n_expected == len(filled) + len(title) and len(title[-1][1]) < 5:
        # Too short for a heading, and the count needs it: a mistyped first stage.
        filled = title + filled
    if len(filled) < len(body) and len(filled) != n_expected:
        blank = next(number for number, word in body if not word)
        raise UserError(
            f"{path}, line {blank} is empty, which may or may not stand for an unscored window. "
            "Delete it, or write ? there."
        )
    stages = to_stages(filled, legend_in(lines[: body[0][0] - 1]) or codes, path)
    return in_a_row(stages, signal, label_s, path)


def _lines(path: Path) -> list[str]:
    if is_workbook(path):
        return [" ".join(cells).strip() for _, cells in next(splittings(path), [])]
    lines = [line.strip().strip("\"',;\t ") for line in read_text(path).split("\n")]
    if len(filled := [line for line in lines if line]) == 1 and not is_stage_word(filled[0]):
        return re.split(
            r"\s*[,;\t]\s*" if re.search("[,;\t]", filled[0]) else " +", filled[0]
        )  # all in a row
    return lines


def in_a_row(stages: list[str], signal: Timeline, label_s: float, path: Path) -> Intervals:
    """Lay stages end to end from the signal's start. They are never stretched to fit."""
    intervals = Intervals.in_a_row(stages, label_s)
    if abs(len(stages) * label_s - signal.duration_s) < label_s:
        return intervals
    counts = f"{len(stages)} labels of {label_s:g} s for {signal.duration_s:g} s of signal"
    for other_s in _OTHER_LABEL_LENGTHS_S:
        if len(stages) >= 20 and abs(len(stages) * other_s - signal.duration_s) < other_s:
            raise UserError(
                f"{path} has {counts}; at {other_s} s each they would fit. If that is their "
                f"length, set data.label_s={other_s} (or --label-s)."
            )
    return intervals.noting(f"{path.name} does not match the signal's length: {counts}")
