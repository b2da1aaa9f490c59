"""`vigilab score`: a batch of files, in which a bad one stops no other."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

from vigilab.errors import UserError, listed
from vigilab.networks.saved.card import STARTER, holds_model
from vigilab.scoring import Model, open_model, score
from vigilab.scoring.channel import scoring_cautions
from vigilab.scoring.models import FULL_PRECISION, YASA
from vigilab.scoring.outputs import free_stem, write_outputs
from vigilab.scoring.study import Outcome, write_study
from vigilab.signals.read import SIGNAL_SUFFIXES, is_wfdb
from vigilab.system.console import messages, progress
from vigilab.system.console import results as terminal
from vigilab.system.processes import in_processes, usable_jobs

log = logging.getLogger(__name__)

_MODEL_SUFFIXES = (".onnx", ".safetensors", ".json", ".yaml", ".ckpt", ".pt", ".pth")
_FILES_PER_JOB = 4  # fewer do not repay a process's start


@dataclass(frozen=True)
class _Task:
    """One file to score with these `options` of `score`, and where its results go."""

    file: str
    options: dict[str, Any]
    out: Path
    stem: str
    report: bool

    def run(self, model: Model) -> Outcome:
        scored = score(model, self.file, **self.options)
        write_outputs(scored, self.out, self.stem, self.report)
        return Outcome(self.file, self.stem, scored.summary())

    def attempt(self, model: Model) -> Outcome:
        """Run the task, and return any error as its outcome."""
        try:
            return self.run(model)
        except Exception as error:
            reason = str(error) if isinstance(error, UserError) else f"{self.file}: {error!r}"
            return Outcome(self.file, self.stem, error=reason)


def model_and_files(arguments: Sequence[str]) -> tuple[str, Sequence[str]]:
    """Split the command's `[MODEL] FILE ...` into the model and the files.

    The first is MODEL unless it is plainly a recording, so a mistyped model is never skipped.
    """
    name, *files = arguments
    path = Path(name).expanduser()
    if name in (STARTER, YASA) or path.suffix.lower() in _MODEL_SUFFIXES or holds_model(path):
        if not files:
            raise UserError(f"{path} is a model. Name a recording after it, or a folder of them.")
    elif not files or _is_plainly_a_recording(path):
        return STARTER, arguments
    return name, files


def _is_plainly_a_recording(path: Path) -> bool:
    if path.is_dir():
        return bool(_recordings_in(path, rate=1))
    return path.exists() or path.suffix.lower() in SIGNAL_SUFFIXES or is_wfdb(path)


def score_files(
    model_path: str,
    files: Sequence[str],
    out: Path,
    hypnograms: Sequence[str] = (),
    report: bool = True,
    jobs: int | None = 1,
    precision: str = FULL_PRECISION,
    **options: Any,
) -> None:
    """Score each file, write its results to `out`, and sum up a batch in one table.

    `files` may name folders. `jobs=None` suits the machine; `options` go to `score`.
    """
    model = open_model(model_path, precision)
    is_batch = len(files) > 1 or Path(files[0]).expanduser().is_dir()
    files = [file for name in files for file in _files_named_by(name, options.get("rate"))]
    if hypnograms and len(hypnograms) != len(files):
        raise UserError(
            f"There are {len(files)} files and {len(hypnograms)} --hypnogram. Give one for "
            "each, in order; vigilab evaluate pairs a folder's labels itself."
        )
    tasks: dict[Path, _Task] = {}  # a file that is named twice is scored once
    taken: set[str] = set()
    for file, hypnogram in zip_longest(files, hypnograms):
        if (path := Path(file).resolve()) not in tasks:
            stem = free_stem(Path(file), out, taken)
            taken.add(stem.lower())
            tasks[path] = _Task(file, options | {"hypnogram": hypnogram}, out, stem, report)
    cautions = scoring_cautions(model)
    for caution in cautions:
        log.warning("%s", caution)
    if not is_batch:
        (task,) = tasks.values()
        _print_outcome(task.run(model), out, report, cautions)
        return
    outcomes = []
    running = _run(model, precision, list(tasks.values()), jobs)
    for outcome in progress(running, "Scoring", len(tasks)):
        outcomes.append(outcome)
        _print_outcome(outcome, out, report, cautions)
    table = write_study(outcomes, model.cards[0], out, taken, report)
    terminal.print(f"All recordings: {table}", soft_wrap=True)
    if failed := [outcome.file for outcome in outcomes if outcome.summary is None]:
        raise UserError(
            f"{len(failed)} of {len(outcomes)} files could not be scored: {listed(failed)}."
        )


def _recordings_in(folder: Path, rate: float | None) -> list[Path]:
    from vigilab.corpora.base import files_under
    from vigilab.corpora.folder.corpus import signals_among

    # A run folder's arrays are no recordings.
    files = [path for path in files_under(folder) if path.name != "insights.npz"]
    return signals_among(files, rate, 10)


def _files_named_by(name: str, rate: float | None) -> list[str]:
    """Return the recordings in a folder, or else the one file."""
    path = Path(name).expanduser()
    if not path.is_dir() or path.suffix.lower() in (".mff", ".ds"):  # MNE reads these as one
        return [name]
    if recordings := _recordings_in(path, rate):
        return list(map(str, recordings))
    raise UserError(
        f"{name} holds no recordings. Give a folder of EDF files; for columns of numbers, "
        "add --rate."
    )


def _run(model: Model, precision: str, tasks: list[_Task], jobs: int | None) -> Iterable[Outcome]:
    if jobs is None:
        worthwhile = len(tasks) // _FILES_PER_JOB
        jobs = min(worthwhile, usable_jobs()) if worthwhile > 1 else 1
    if jobs == 1:
        return (task.attempt(model) for task in tasks)
    return in_processes(partial(_in_worker, model.path, precision), tasks, jobs, "--jobs 1")


_open_model_once = cache(open_model)


def _in_worker(model_path: Path, precision: str, task: _Task) -> Outcome:
    return task.attempt(_open_model_once(model_path, precision))


def _print_outcome(outcome: Outcome, out: Path, report: bool, already_logged: list[str]) -> None:
    if (summary := outcome.summary) is None:
        messages.print(f"Error: {outcome.error}", style="red", soft_wrap=True)
        return
    for warning in summary["warnings"]:
        if warning not in already_logged:
            log.warning("%s: %s", Path(outcome.file).name, warning)
    written = out / f"{outcome.stem}.{'html' if report else 'csv'}"
    terminal.print(f"{outcome.file}: {_gist(summary)}\n  {written}", soft_wrap=True)


def _gist(summary: dict[str, Any]) -> str:
    """Sum up a recording's JSON file in a line or two."""
    minutes = ", ".join(f"{name} {n:g}" for name, n in summary["statistics"]["minutes"].items())
    gist = f"{summary['windows']} windows; minutes: {minutes}"
    if metrics := summary["agreement"]:
        labeller = "other program" if (summary["labels"] or {}).get("by_program") else "expert"
        gist += (
            f"; against the {labeller}: accuracy {metrics['accuracy']:.3f} "
            f"(majority class {metrics['majority_rate']:.3f}), kappa {metrics['kappa']:.3f}"
        )
    if bed := summary["time_in_bed"]:
        gist += f"\n  in bed from {bed['lights_off_from']} to {bed['lights_on_from']}"
    return f"{gist}; channel {', '.join(summary['windows_by_channel']) or 'unnamed'}"
