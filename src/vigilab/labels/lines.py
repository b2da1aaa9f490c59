"""Label files with one stage a line, the first starting with the signal."""

import math
import re
from dataclasses import replace
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.scorers import is_program
from vigilab.labels.scoring import Basis, NoLabelsError, Scoring, end_to_end
from vigilab.labels.stages import StageCodes
from vigilab.labels.words import LabelSettings, Vocabulary, legend_in, option_for
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import is_workbook, splittings
from vigilab.tables.text import is_comment, read_text

_LONGEST_TITLE = 30

Words = list[tuple[int, str]]
"""Line numbers, each with that line's word."""


def scoring_of_words(words: Words, each_s: float, format_codes: StageCodes = None) -> Scoring:
    """Lay words end to end from the signal's start, as a scoring that says it assumed so."""
    assumed = f"its labels follow each other from the signal's start, {each_s:g} s each"
    marks, basis = end_to_end(words, each_s), Basis("epochs")
    return Scoring(marks, words=format_codes, row_s=each_s, assumed=(assumed,), basis=basis)


def scoring_of_lines(
    path: Path, signal: Timeline, settings: LabelSettings, format_codes: StageCodes = None
) -> Scoring:
    """Read a file of one stage a line, which may have a title and comments."""
    vocabulary = Vocabulary(settings.codes, format_codes)
    lines = _read_lines(path, vocabulary)
    words = [(number, word) for number, word in enumerate(lines, 1) if not is_comment(word)]
    words = [(number, word) for number, word in words if number > (settings.skip_rows or 0)]
    first = next((i for i, (_, word) in enumerate(words) if vocabulary.knows(word)), None)
    title = [(number, word) for number, word in words[:first] if word]
    if first is None or len(title) > _LONGEST_TITLE:
        problem = f"line {title[0][0]} is '{title[0][1][:40]}'" if title else "it is empty"
        error = NoLabelsError if first is None and title else UserError
        raise error(
            f"{path} has no sleep stages: {problem}. Write one stage a line, or map its words in "
            f"{option_for('stage_codes')}."
        )
    body = words[first:]
    while not body[-1][1]:
        body.pop()
    filled = [(number, word) for number, word in body if word]
    windows = signal.duration_s / settings.label_s
    n_expected = int(windows + 1e-6) if math.isfinite(windows) else len(filled)
    if len(filled) < len(body) and len(filled) != n_expected:
        blank = next(number for number, word in body if not word)
        raise UserError(
            f"{path}, line {blank} is empty, which may or may not stand for an unscored window. "
            "Delete it, or write ? there."
        )
    if title and _are_labels(title, len(filled), n_expected, settings):
        filled = title + filled
        title = []
    # pandas heads a nameless column with 0, which is also most codes' wake.
    may_be_heading = filled[0] == (1, "0") and path.suffix.lower() in (".csv", ".xlsx", ".xls")
    if may_be_heading and len(filled) == n_expected + 1 and settings.skip_rows is None:
        raise UserError(
            f"{path} has one line more than the signal has whole windows, so its first line, 0, "
            f"may be a heading or a stage. Set {option_for('skip_rows')} to 1 for a heading, "
            "else 0."
        )
    scoring = scoring_of_words(filled, settings.label_s, format_codes)
    scoring = replace(scoring, legend=legend_in(lines[: body[0][0] - 1]))
    if not title:
        return scoring
    heading = title[-1][1]
    program = f"its heading is '{heading}'" if len(heading) < 30 and is_program(heading) else None
    assumed = (*scoring.assumed, f"its first {len(title)} line(s) are a title")
    return replace(scoring, program=program, assumed=assumed)


def _are_labels(title: Words, n_labels: int, n_expected: int, settings: LabelSettings) -> bool:
    """Return whether the lines above the first known stage are unknown stages, and no title.

    They are if they repeat, or are short and make up the count, or if the user has said how many
    lines to skip.
    """
    fills = n_labels + len(title) == n_expected and len(title[-1][1]) < 5
    repeats = len(title) > 1 and title[-1][1] == title[-2][1]
    return fills or repeats or settings.skip_rows is not None


def _read_lines(path: Path, vocabulary: Vocabulary) -> list[str]:
    """Return each line's text, or each cell's if all the stages stand in one row."""
    if is_workbook(path):
        return [" ".join(cells).strip() for _, cells in next(splittings(path), [])]
    lines = [line.strip().strip("\"',;\t ") for line in read_text(path).split("\n")]
    filled = [line for line in lines if line]
    if len(filled) == 1 and not vocabulary.knows(filled[0]):
        separator = "[,;\t]" if re.search("[,;\t]", filled[0]) else " +"
        return [word.strip(" \"'") for word in re.split(separator, filled[0])]
    return lines
