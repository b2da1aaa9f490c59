"""`vigilab score`: a batch of files, in which a bad one stops no other."""

import logging
from collections.abc import Iterable, Sequence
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


def model_and_files(arguments: Sequence[str]) -> tuple[str, Sequence[str]]:
    """The first is MODEL unless it is plainly a recording, so a mistyped model is never skipped."""
    first = Path(arguments[0]).expanduser()
    is_model = (
        arguments[0] in (STARTER, YASA)
        or first.suffix.lower() in _MODEL_SUFFIXES
        or holds_model(first)
    )
    if is_model and len(arguments) == 1:
        raise UserError(f"{first} is a model. Name a recording after it, or a folder of them.")
    if not is_model and len(arguments) > 1:
        is_named_so = first.suffix.lower() in SIGNAL_SUFFIXES or is_wfdb(first)
        is_model = not (
            _recordings_in(first, 1) if first.is_dir() else first.exists() or is_named_so
        )
    return (arguments[0], arguments[1:]) if is_model else (STARTER, arguments)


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
    """`files` may name folders. `jobs=None` suits the machine; `options` go to `score`."""
    model = open_model(model_path, precision)
    is_batch = len(files) > 1 or Path(files[0]).expanduser().is_dir()
    files = [found for given in files for found in _named_by(given, options.get("rate"))]
    if hypnograms and len(hypnograms) != len(files):
        raise UserError(
            f"There are {len(files)} files and {len(hypnograms)} --hypnogram. Give one for "
            "each, in order; vigilab evaluate pairs a folder's labels itself."
        )
    tasks, taken = {}, set[str]()
    for file, hypnogram in zip_longest(files, hypnograms):
        if (key := Path(file).resolve()) not in tasks:
            taken.add((stem := free_stem(Path(file), out, taken)).lower())
            tasks[key] = (file, stem, out, report, options | {"hypnogram": hypnogram})
    cautions = scoring_cautions(model)
    for caution in cautions:
        log.warning("%s", caution)
    if not is_batch:
        _tell(_score(model, *tasks.popitem()[1]), out, report, cautions)
        return
    outcomes = []
    running = _run(model, precision, list(tasks.values()), jobs)
    for outcome in progress(running, "Scoring", len(tasks)):
        outcomes.append(outcome)
        _tell(outcome, out, report, cautions)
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


def _named_by(given: str, rate: float | None) -> list[str]:
    path = Path(given).expanduser()
    if not path.is_dir() or path.suffix.lower() in (".mff", ".ds"):  # MNE reads these as one
        return [given]
    if not (found := _recordings_in(path, rate)):
        raise UserError(
            f"{given} holds no recordings. Give a folder of EDF files; for columns of numbers, "
            "add --rate."
        )
    return list(map(str, found))


def _run(model: Model, precision: str, tasks: list[Any], jobs: int | None) -> Iterable[Outcome]:
    if jobs is None:
        worthwhile = len(tasks) // _FILES_PER_JOB
        jobs = min(worthwhile, usable_jobs()) if worthwhile > 1 else 1
    if jobs == 1:
        return (_attempt(model, *task) for task in tasks)
    return in_processes(partial(_in_worker, model.path, precision), tasks, jobs, "--jobs 1")


_workers_model = cache(open_model)


def _in_worker(model_path: Path, precision: str, task: Any) -> Outcome:
    return _attempt(_workers_model(model_path, precision), *task)


def _attempt(model: Model, file: str, stem: str, *rest: Any) -> Outcome:
    try:
        return _score(model, file, stem, *rest)
    except Exception as error:
        reason = str(error) if isinstance(error, UserError) else f"{file}: {error!r}"
        return Outcome(file, stem, error=reason)


def _score(
    model: Model, file: str, stem: str, out: Path, report: bool, options: dict[str, Any]
) -> Outcome:
    scored = score(model, file, **options)
    write_outputs(scored, out, stem, report)
    return Outcome(file, stem, scored.summary())


def _tell(outcome: Outcome, out: Path, report: bool, said: list[str]) -> None:
    if (summary := outcome.summary) is None:
        messages.print(f"Error: {outcome.error}", style="red", soft_wrap=True)
        return
    for warning in summary["warnings"]:
        if warning not in said:
            log.warning("%s: %s", Path(outcome.file).name, warning)
    written = out / f"{outcome.stem}.{'html' if report else 'csv'}"
    terminal.print(f"{outcome.file}: {_gist(summary)}\n  {written}", soft_wrap=True)


def _gist(summary: dict[str, Any]) -> str:
    minutes = ", ".join(f"{name} {n:g}" for name, n in summary["statistics"]["minutes"].items())
    gist = f"{summary['windows']} windows; minutes: {minutes}"
    if figures := summary["agreement"]:
        labeller = "other program" if (summary["labels"] or {}).get("by_program") else "expert"
        gist += (
            f"; against the {labeller}: accuracy {figures['accuracy']:.3f} "
            f"(majority class {figures['majority_rate']:.3f}), kappa {figures['kappa']:.3f}"
        )
    if bed := summary["time_in_bed"]:
        gist += f"\n  in bed from {bed['lights_off_from']} to {bed['lights_on_from']}"
    return f"{gist}; channel {', '.join(summary['windows_by_channel']) or 'unnamed'}"
