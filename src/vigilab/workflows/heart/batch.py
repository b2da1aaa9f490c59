"""`vigilab heart`: a batch of files, in which a bad one stops no other."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vigilab.errors import UserError, listed
from vigilab.heart.beats import LOWEST_RATE
from vigilab.heart.measures import MEASURES
from vigilab.heart.read import annotates_a_signal, holds_beats
from vigilab.heart.result import HeartResult
from vigilab.scoring.batch import default_jobs
from vigilab.scoring.folders import why_not_scored
from vigilab.scoring.models import CPU
from vigilab.signals.read import is_folder
from vigilab.system.console import messages, progress
from vigilab.system.console import results as terminal
from vigilab.system.processes import in_processes
from vigilab.workflows.heart.analysis import hrv
from vigilab.workflows.heart.outputs import free_stem, write_results
from vigilab.workflows.heart.study import has_study, update_study

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Task:
    """One file to analyse with these `options` of `hrv`. `beside` are label files of its name."""

    file: str
    options: dict[str, Any]
    beside: list[Path]
    out: Path
    stem: str
    report: bool

    def run(self) -> dict[str, Any]:
        return write_results(self._result(), self.out, self.stem, self.report)

    def attempt(self) -> dict[str, Any] | str:
        """Return the content of the JSON file, or else the error's text."""
        try:
            return self.run()
        except Exception as error:
            return why_not_scored(self.file, error)

    def _result(self) -> HeartResult:
        """Analyse the file. Labels that were only found beside it never stop that."""
        if not self.beside:
            return hrv(self.file, **self.options)
        reason = f"several files bear its name ({listed(path.name for path in self.beside)})"
        if len(self.beside) == 1:
            try:
                return hrv(self.file, **self.options | {"labels": self.beside[0]})
            except UserError as error:
                reason = str(error)
        result = hrv(self.file, **self.options | {"baseline": None})
        return replace(result, notes=(*result.notes, f"its labels are not used: {reason}"))


def analyse_files(
    names: Sequence[str],
    out: Path,
    labels: Sequence[str] = (),
    report: bool = True,
    jobs: int | None = 1,
    **options: Any,
) -> None:
    """Analyse each file, write its results to `out`, and bring the study's table up to date.

    `names` may name folders. `labels` has one file for all, or one for each; `options` go to `hrv`.
    """
    tasks = _tasks(names, out, labels, report, options)
    is_batch = len(names) > 1 or is_folder(names[0])
    if jobs is None:
        jobs = default_jobs(len(tasks), CPU)
    running = in_processes(_Task.attempt, tasks, jobs, "--jobs 1") if is_batch else [tasks[0].run()]
    errors, succeeded = {}, []
    for task, outcome in zip(tasks, progress(running, "Analysing", len(tasks)), strict=True):
        path = str(Path(task.file).expanduser().resolve())
        if isinstance(outcome, str):
            errors[path] = outcome
            messages.print(f"Error: {outcome}", style="red", soft_wrap=True)
        else:
            succeeded.append(path)
            _print_outcome(task, outcome)
    if is_batch or has_study(out):
        terminal.print(f"All recordings: {update_study(out, errors, succeeded)}", soft_wrap=True)
    if errors:
        failed = listed(Path(file).name for file in errors)
        raise UserError(f"{len(errors)} of {len(tasks)} files could not be analysed: {failed}.")


def _tasks(
    names: Sequence[str], out: Path, labels: Sequence[str], report: bool, options: dict[str, Any]
) -> list[_Task]:
    files: list[tuple[str, list[Path]]] = []
    for name in names:
        files += _recordings_in(name, options.get("rate")) if is_folder(name) else [(name, [])]
    if len(labels) not in (0, 1, len(files)):
        raise UserError(
            f"There are {len(files)} files and {len(labels)} --labels. Give one for all, or one "
            "for each, in order."
        )
    tasks: dict[Path, _Task] = {}  # a file that is named twice is analysed once
    taken: set[str] = set()
    for place, (file, beside) in enumerate(files):
        if (path := Path(file).expanduser().resolve()) in tasks:
            continue
        stem = free_stem(Path(file), out, taken)
        taken.add(stem.lower())
        stated = labels[place % len(labels)] if labels else None
        its_options = options | {"labels": stated}
        tasks[path] = _Task(file, its_options, [] if stated else beside, out, stem, report)
    return list(tasks.values())


def _recordings_in(name: str, rate: float | None) -> list[tuple[str, list[Path]]]:
    """Return each ECG and each file of beats in a folder, with the label files of its name."""
    from vigilab.corpora.base import files_under
    from vigilab.corpora.folder.corpus import signals_among
    from vigilab.corpora.folder.pairing import label_candidates

    files = files_under(Path(name).expanduser())
    of_beats = [path for path in files if holds_beats(path, rate)]
    others = sorted(set(files) - set(of_beats))
    of_beats = [path for path in of_beats if not annotates_a_signal(path)]
    # The header of a record that holds only annotations is no ECG.
    headers = {path.with_suffix(".hea") for path in of_beats}
    signals = signals_among(others, None, 10)
    bare = signals_among(sorted(set(others) - set(signals)), rate or LOWEST_RATE, 10)
    if bare and rate is None:
        names = listed(path.name for path in bare)
        log.warning(
            "these columns of numbers are left out; if they are ECGs, add --rate: %s", names
        )
    recordings = sorted({*signals, *of_beats, *(bare if rate else ())} - headers)
    if not recordings:
        raise UserError(
            f"{name} holds no ECG and no RR intervals. For an ECG as a bare column of numbers, "
            "add --rate."
        )
    candidates = label_candidates(others, recordings)
    return [
        (
            str(path),
            [one for one in candidates[path] if one.suffix.lower() not in (".json", ".hea")],
        )
        for path in recordings
    ]


def _print_outcome(task: _Task, summary: dict[str, Any]) -> None:
    for warning in summary["warnings"]:
        log.warning("%s: %s", Path(task.file).name, warning)
    whole = summary["whole"]
    parts = [f"{whole['n_beats']:,} beats, {whole['share_corrected']:.1%} corrected"]
    for key in ("heart_rate_bpm", "sdnn_ms", "rmssd_ms"):
        if not math.isnan(whole[key]):
            parts.append(f"{MEASURES[key]} {whole[key]:.1f}")
    written = list(summary["checksums"])
    shown = next((name for name in written if name.endswith(".html")), written[0])
    terminal.print(f"{task.file}: {'; '.join(parts)}\n  {task.out / shown}", soft_wrap=True)
