"""`vigilab score`: a batch of files, in which a bad one stops no other."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from vigilab.errors import UserError, listed
from vigilab.networks.saved.card import STARTER, holds_model
from vigilab.networks.saved.model_list import models_named
from vigilab.scoring import Model, open_model, score
from vigilab.scoring.channel import scoring_cautions
from vigilab.scoring.each_night import NightPlan, plans_for, recordings_in
from vigilab.scoring.folders import score_planned, why_not_scored
from vigilab.scoring.lights import StatedTime
from vigilab.scoring.models import AUTO, CPU, FULL_PRECISION, GSSC, YASA
from vigilab.scoring.night import labeller_in
from vigilab.scoring.outputs import free_stem, write_outputs
from vigilab.scoring.study import Outcome, StudyModel, warnings_of
from vigilab.scoring.study_record import find_study, update_study
from vigilab.signals.read import SIGNAL_SUFFIXES, is_wfdb
from vigilab.system.console import messages, progress
from vigilab.system.console import results as terminal
from vigilab.system.processes import in_processes, usable_jobs

log = logging.getLogger(__name__)

_MODEL_SUFFIXES = (".onnx", ".safetensors", ".json", ".yaml", ".ckpt", ".pt", ".pth")
_DEFAULTS = {"label_s": 30, "keep_loose": False}
_FILES_PER_JOB = 4  # fewer do not repay a process's start


@dataclass(frozen=True)
class _Task:
    """One file to score with these `options` of `score`, and where its results go."""

    plan: NightPlan
    options: dict[str, Any]
    out: Path
    stem: str
    report: bool

    def run(self, model: Model) -> Outcome:
        scored = score_planned(score, model, self.plan, self.options)
        stated = stated_options(self.plan, self.options)
        summary = write_outputs(scored, self.out, self.stem, self.report, stated)
        return Outcome(self.plan.file, self.stem, summary)

    def attempt(self, model: Model) -> Outcome:
        """Run the task, and return any error as its outcome."""
        try:
            return self.run(model)
        except Exception as error:
            return Outcome(self.plan.file, self.stem, error=why_not_scored(self.plan.file, error))


def stated_options(plan: NightPlan, common: dict[str, Any]) -> dict[str, Any]:
    """Return what the user has stated for one recording, as its JSON file notes it."""
    options = plan.options_with(common) | {"subject": plan.subject or None}
    stated: dict[str, Any] = {}
    for key, value in options.items():
        if isinstance(value, StatedTime):
            stated[key] = value.text
        elif key in ("hypnogram", "rest") and value is not None:
            stated[key] = str(Path(value).expanduser().resolve())
        elif value != _DEFAULTS.get(key):
            stated[key] = value if isinstance(value, int | float) else str(value)
    return stated


def model_and_files(arguments: Sequence[str]) -> tuple[str, Sequence[str]]:
    """Split the command's `[MODEL] FILE ...` into the model and the files.

    The first is MODEL unless it is plainly a recording, so a mistyped model is never skipped.
    """
    name, *files = arguments
    path = Path(name).expanduser()
    if _is_plainly_a_model(name) or _is_plainly_a_list(name):
        if not files:
            raise UserError(f"{path} is a model. Name a recording after it, or a folder of them.")
    elif not files or _is_plainly_a_recording(path):
        return STARTER, arguments
    return name, files


def _is_plainly_a_model(name: str) -> bool:
    path = Path(name).expanduser()
    return (
        name in (STARTER, YASA, GSSC) or path.suffix.lower() in _MODEL_SUFFIXES or holds_model(path)
    )


def _is_plainly_a_list(name: str) -> bool:
    """Say whether a name with commas holds a model, and is no folder of recordings."""
    path = Path(name).expanduser()
    if path.is_dir() and _is_plainly_a_recording(path):
        return False
    return any(map(_is_plainly_a_model, models_named(name)))


def _is_plainly_a_recording(path: Path) -> bool:
    if path.is_dir():
        return bool(recordings_in(path, rate=1))
    return path.exists() or path.suffix.lower() in SIGNAL_SUFFIXES or is_wfdb(path)


def score_files(
    model_path: str,
    files: Sequence[str],
    out: Path,
    hypnograms: Sequence[str] = (),
    report: bool = True,
    jobs: int | None = 1,
    precision: str = FULL_PRECISION,
    device: str = AUTO,
    manifest: str | None = None,
    pairs_labels: bool = True,
    **options: Any,
) -> None:
    """Score each file, write its results to `out`, and bring the study's table up to date.

    `files` may name folders. `jobs=None` suits the device; `options` go to `score`.
    """
    model = open_model(model_path, precision, device)
    task = model.cards[0].task
    pairs_labels = pairs_labels and task == "sleep"
    plans = planned_nights(files, hypnograms, options.get("rate"), manifest, pairs_labels, task)
    outcomes = score_nights(model, plans, out, is_study(files), report, jobs, precision, **options)
    if failed := [outcome.file for outcome in outcomes if outcome.summary is None]:
        raise UserError(
            f"{len(failed)} of {len(outcomes)} files could not be scored: {listed(failed)}."
        )


def is_study(files: Sequence[str]) -> bool:
    """Say whether a command's files are a batch, which gets a table and survives a bad file."""
    return len(files) > 1 or Path(files[0]).expanduser().is_dir()


def planned_nights(
    files: Sequence[str],
    hypnograms: Sequence[str],
    rate: float | None,
    manifest: str | None,
    pairs_labels: bool,
    task: str = "sleep",
) -> list[NightPlan]:
    """Plan each recording that the command names. One that is named twice is scored once."""
    plans = plans_for(files, rate, manifest, pairs_labels, task)
    if hypnograms and len(hypnograms) != len(plans):
        raise UserError(
            f"There are {len(plans)} files and {len(hypnograms)} --hypnogram. Give one for "
            "each, in order; or give a folder, in which each night's labels bear its name."
        )
    for place, hypnogram in enumerate(hypnograms):
        plans[place] = replace(
            plans[place], options=plans[place].options | {"hypnogram": hypnogram}
        )
    distinct: dict[Path, NightPlan] = {}
    for plan in plans:
        distinct.setdefault(Path(plan.file).resolve(), plan)
    return list(distinct.values())


def score_nights(
    model: Model,
    plans: Sequence[NightPlan],
    out: Path,
    is_batch: bool,
    report: bool = True,
    jobs: int | None = 1,
    precision: str = FULL_PRECISION,
    **options: Any,
) -> list[Outcome]:
    """Score the planned nights, print each outcome, and bring any table up to date."""
    tasks = []
    taken: set[str] = set()
    for plan in plans:
        stem = free_stem(Path(plan.file), out, taken)
        taken.add(stem.lower())
        tasks.append(_Task(plan, options, out, stem, report))
    cautions = scoring_cautions(model)
    for caution in cautions:
        log.warning("%s", caution)
    has_table = find_study(out, StudyModel.of(model))
    running: Iterable[Outcome]
    if is_batch:
        running = progress(_run(model, precision, tasks, jobs), "Scoring", len(tasks))
    else:
        running = [task.run(model) for task in tasks]
    outcomes = []
    for outcome in running:
        outcomes.append(outcome)
        _print_outcome(outcome, out, cautions)
    if is_batch or has_table:
        table = update_study(outcomes, StudyModel.of(model), out, taken)
        terminal.print(f"All recordings: {table}", soft_wrap=True)
    return outcomes


def default_jobs(n_files: int, device: str) -> int:
    """Return how many processes should score this many files on a device."""
    worthwhile = n_files // _FILES_PER_JOB
    # Each process would take its own share of a GPU's memory, and they would only queue for it.
    return min(worthwhile, usable_jobs()) if worthwhile > 1 and device == CPU else 1


def _run(model: Model, precision: str, tasks: list[_Task], jobs: int | None) -> Iterable[Outcome]:
    if jobs is None:
        jobs = default_jobs(len(tasks), model.device)
    if jobs == 1:
        return (task.attempt(model) for task in tasks)
    paths = tuple(member.path for member in model.members.values() or [model])
    work = partial(_in_worker, paths, precision, model.device)
    return in_processes(work, tasks, jobs, "--jobs 1")


_open_model_once = cache(open_model)


def _in_worker(paths: tuple[Path, ...], precision: str, device: str, task: _Task) -> Outcome:
    return task.attempt(_open_model_once(paths, precision, device))


def _print_outcome(outcome: Outcome, out: Path, already_logged: list[str]) -> None:
    if (summary := outcome.summary) is None:
        messages.print(f"Error: {outcome.error}", style="red", soft_wrap=True)
        return
    for warning in warnings_of(summary):
        if warning not in already_logged:
            log.warning("%s: %s", Path(outcome.file).name, warning)
    written = out / outcome.shown_file(out)
    terminal.print(f"{outcome.file}: {_gist(summary)}\n  {written}", soft_wrap=True)


def _gist(summary: dict[str, Any]) -> str:
    """Sum up a recording's JSON file in a line or two."""
    by_class = summary["statistics"]["minutes"]
    minutes = ", ".join(f"{name} {round(value, 1):g}" for name, value in by_class.items())
    gist = f"{summary['windows']} windows; minutes: {minutes}"
    if metrics := summary["agreement"]:
        kappa = "not defined" if math.isnan(metrics["kappa"]) else f"{metrics['kappa']:z.3f}"
        gist += (
            f"; against the {labeller_in(summary)}: accuracy {metrics['accuracy']:.3f} "
            f"(majority class {metrics['majority_rate']:.3f}), kappa {kappa}"
        )
    if "members" in summary:
        gist += f"\n  the members differ in {summary['windows_where_members_differ']} windows"
    if review := summary.get("review"):
        gist += f"\n  its review stands: a person decided {review['windows_reviewed']} windows"
    if bed := summary["time_in_bed"]:
        gist += f"\n  in bed from {bed['lights_off_from']} to {bed['lights_on_from']}"
    return f"{gist}; channel {', '.join(summary['windows_by_channel']) or 'unnamed'}"
