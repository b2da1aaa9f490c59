"""The runs that a grid's folder holds."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.runs.folder import RunFolder


def runs_in(paths: Sequence[Path | str]) -> tuple[list[RunFolder], list[Path]]:
    """Open each path as a run, or else as a folder of runs.

    The second list holds the unfinished runs inside such folders, which the first leaves out.
    """
    runs, unfinished = [], []
    for path in map(Path, paths):
        if RunFolder(path).started:
            runs.append(RunFolder.open(path))
            continue
        inside = list(_runs_under(path))
        if not inside:
            raise UserError(
                f"{path} is not a run folder: it has no run.json, and no folder in it has one. "
                "Check the path."
            )
        runs += [run for run in inside if _is_finished(run)]
        unfinished += [run.path for run in inside if not _is_finished(run)]
    if unfinished and not runs:
        raise UserError(
            f"No run has finished: {listed(unfinished, 3)}. Run the grid's command again to resume."
        )
    return runs, unfinished


def _runs_under(folder: Path) -> Iterator[RunFolder]:
    """Yield the runs at any depth, but not a run's own pretraining or trials."""
    for path in sorted(folder.glob("[!.]*/")):
        if RunFolder(path).started:
            yield RunFolder.open(path)
        elif not path.is_symlink():
            yield from _runs_under(path)


def _is_finished(run: RunFolder) -> bool:
    """Return whether the folds that the run's config asks for have all finished."""
    folds = run.config()["split"].get("folds")
    if folds is None:
        return len(run.finished_folds()) == len(run.splits())
    return set(folds if isinstance(folds, list) else [folds]) <= set(run.finished_folds())
