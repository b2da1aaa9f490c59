"""One scorer's hypnogram of one night: its stages, its clock, its lights and who labelled it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.labels.file import LabelFile
from vigilab.labels.lights import marked_lights
from vigilab.labels.scoring import NoLabelsError
from vigilab.labels.summer_time import HOUR_S
from vigilab.labels.unplaced import Unplaced, later, read_unplaced
from vigilab.tables.headed import find_table, plain
from vigilab.workflows.agree import results
from vigilab.workflows.agree.scorer import Scorer

BY_MODEL, PARTLY_BY_MODEL = "model-labelled", "partly model-labelled"


@dataclass(frozen=True)
class ScorersNight:
    """A scorer's file of one night.

    Attributes
    ----------
    lights_s
        The onsets of lights-off and lights-on, each None if it is not known.
    labelled
        `BY_MODEL`, `PARTLY_BY_MODEL`, or None if nothing shows that a model had a part in it.
    """

    scorer: Scorer
    file: Unplaced
    lights_s: tuple[float | None, float | None]
    labelled: str | None


def read_night(scorer: Scorer, paths: Sequence[Path]) -> ScorersNight:
    """Read the one scoring among a night's files. A signal or a sidecar may be among them."""
    files, errors = [], []
    for path in paths:
        try:
            files.append(read_unplaced(path, scorer.codes, scorer.settings))
        except UserError as error:
            errors.append((path, error))
    for path, problem in errors:
        if not isinstance(problem, NoLabelsError) and not (files and path.suffix == ".json"):
            raise _with_hints(problem, scorer)
    if not files:
        raise errors[0][1]
    if any(results.is_reviewed(file.path) for file in files):
        files = [file for file in files if results.is_reviewed(file.path)]
    files.sort(key=lambda file: (file.start is None, file.path.suffix != ".csv"))
    if len({_changes(file) for file in files}) > 1:
        raise UserError(
            f"{listed(file.path for file in files)} are different scorings of one night. Keep one "
            f"in the folder, or choose by a pattern in quotes, such as "
            f"'{files[0].path.parent / f'*{files[0].path.suffix}'}'."
        )
    return _with_context(scorer, files[0])


def _with_hints(error: UserError, scorer: Scorer) -> UserError:
    """Add to a reader's message what its flags can do in this command."""
    message = str(error)
    if "--stage-codes" in message:
        message += " A wearable's stages are Light, Deep, NREM and Sleep."
    if "--" in message:
        message += f" Write --for {scorer.letter} before a flag that holds for {scorer.name} alone."
    return UserError(message)


def _changes(file: Unplaced) -> tuple[tuple[int, str], ...]:
    """Return each change of stage, which is the same in every export of one scoring."""
    changes: list[tuple[int, str]] = []
    for onset_s, _, stage in sorted(file.stages.items):
        if not changes or changes[-1][1] != stage:
            changes.append((round(onset_s), stage))
    return tuple(changes)


def _with_context(scorer: Scorer, file: Unplaced) -> ScorersNight:
    """Add what the user, and the files beside it, say about a file."""
    assert file.stages.account is not None
    path, by_program = file.path, file.stages.account.by_program
    lights_s = marked_lights(file.stages.events)
    is_result = by_program or results.is_reviewed(path) or path.suffix == ".csv"
    if is_result and (summary := results.summary_beside(path)):
        lights_s = results.lights_of(path, summary)
        if (start := results.start_in(summary)) and file.starts_with_signal and not file.start:
            file = replace(file, start=later(start, HOUR_S * (scorer.settings.hours_to_add or 0)))
    if scorer.start:
        file = replace(file, start=scorer.start)
    return ScorersNight(scorer, file, lights_s, _labelled(path, by_program))


def _labelled(path: Path, by_program: bool) -> str | None:
    """Say how far a model labelled a file. A review's table says so for each row."""
    if b"labelled_by" in LabelFile(path).head.replace(b"\0", b""):
        table = find_table(path, {"by": ("labelledby",)}, ["by"])
        kinds = {plain(text) for _, text in table.cells("by")} if table else set()
        if kinds and kinds <= {"model", "person"}:
            if "model" not in kinds:
                return None
            return PARTLY_BY_MODEL if "person" in kinds else BY_MODEL
    if results.is_reviewed(path):
        return PARTLY_BY_MODEL
    return BY_MODEL if by_program else None
