"""`vigilab reproduce`: every run of a paper's tables, and the page that holds them beside ours."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from vigilab.config import targets
from vigilab.config.keys import Config
from vigilab.corpora.base import Corpus
from vigilab.data.cache import cache_folder
from vigilab.errors import UserError, os_error_message, suggest
from vigilab.papers.definition import find_paper, read_paper
from vigilab.papers.folder import check_folder, write_files
from vigilab.papers.overrides import UserOverrides
from vigilab.papers.page import PAGE_FILE, Reproduction
from vigilab.papers.plan import QUICK_FOLDS, Plan, PlannedRun
from vigilab.runs.folder import RunFolder
from vigilab.system.console import results as terminal
from vigilab.system.console import show_log
from vigilab.system.files import digest
from vigilab.training.duration import Stopwatch
from vigilab.training.job import Job
from vigilab.training.machine import device_name, within_memory
from vigilab.training.time_left import duration_text
from vigilab.workflows.launch import launch, on_the_login_node

log = logging.getLogger(__name__)

_LOST = "Its job was cancelled, or killed for its memory or its time."


def reproduce(
    paper_name: str,
    out: str | Path,
    overrides: Sequence[str] = (),
    *,
    with_ours: bool = False,
    is_quick: bool = False,
    is_dry: bool = False,
    config_dir: str | None = None,
    figure_format: str = "svg",
) -> Plan:
    """Train what a paper's tables still lack, and write them beside the paper's numbers.

    A run that cannot begin, as for want of its corpus, only loses its rows. A run that fails while
    training loses its rows too, and raises a `UserError` once the page is written.
    """
    paper, out = read_paper(find_paper(paper_name, config_dir)), Path(out).expanduser().absolute()
    check_folder(out, paper.name)
    user = UserOverrides(overrides, config_dir)
    plan = Plan.of(paper, out, user, with_ours=with_ours, is_quick=is_quick, config_dir=config_dir)
    pending = _announce(plan, user.for_hydra)
    if is_dry:
        return plan
    if pending:
        _train(pending, user.for_launcher, config_dir, out)
    _publish(plan, figure_format)
    if failed := [run.name for run in pending if run.failure]:
        raise UserError(
            f"These runs failed, and their rows say why: {', '.join(failed)}. "
            "The same command tries them again."
        )
    if not any(run.results for run in plan.runs):
        raise UserError("No run could begin. Mend the causes above, and run the same command.")
    return plan


def _announce(plan: Plan, of_hydra: list[str]) -> list[PlannedRun]:
    """Say how many runs there are and how long they will take. Return those that can train."""
    unfinished = [run for run in plan.runs if not run.is_done]
    n_runs, n_finished = len(plan.runs), len(plan.runs) - len(unfinished)
    count = "1 run" if n_runs == 1 else f"{n_runs} runs"
    log.info("%s: %s, %d finished.", plan.paper.name, count, n_finished)
    with _without_warnings():
        _check_same_data([run for run in plan.runs if run.is_done], of_hydra)
    if not unfinished:
        return []
    log.info("Preparing their data, and timing a few steps.")
    rehearsal = _Rehearsal(of_hydra)
    with _without_warnings():
        for run in unfinished:
            rehearsal.add(run)
    _warn_of_unknown_classes(plan, rehearsal.classes)
    for reason in dict.fromkeys(run.failure for run in unfinished if run.failure):
        n_failed = sum(run.failure == reason for run in unfinished)
        log.warning("%d of the runs cannot begin. %s", n_failed, reason)
    if pending := [run for run in unfinished if not run.failure]:
        duration = duration_text(max(rehearsal.seconds, 60))
        text = "Runs to train: %d. One after another on %s, they will take about %s."
        log.info(text, len(pending), rehearsal.device, duration)
    return pending


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Hold back the data's warnings, which each run gives when it trains."""
    show_log(logging.ERROR)
    try:
        yield
    finally:
        show_log()


def _check_same_data(finished: list[PlannedRun], of_hydra: list[str]) -> None:
    """Refuse finished runs whose corpus has since changed in the user's own folder."""
    stale = []
    for run in finished:
        config = on_the_login_node(run.folder.as_begun(run.config), of_hydra)
        # Without a root, looking might start a download.
        if not all(config[key].get("root") for key in ("data", "pretrain") if config.get(key)):
            continue
        with suppress(UserError, OSError):  # a run's results outlive its corpus
            job = Job.from_config(config)
            jobs = {run.folder: job}
            if job.settings.pretrains:
                jobs[RunFolder(run.folder.path / "pretraining")] = job.pretraining()
            if any(f.dataset()["digest"] != j.dataset.summary()["digest"] for f, j in jobs.items()):
                stale.append(str(run.folder.path))
    if stale:
        paths = "\n  ".join(stale)
        raise UserError(
            f"The recordings or labels have changed since these runs finished:\n  {paths}\n"
            "Delete those folders to run them anew, or choose another --out."
        )


def _warn_of_unknown_classes(plan: Plan, classes: dict[PlannedRun, tuple[str, ...]]) -> None:
    """Say before training if a cell asks for a class that its run will not have."""
    unknown = {
        name: classes[runs[cell.run]]
        for runs in plan.runs_of.values()
        for table in plan.paper.tables
        for cell in table.cells
        if cell.run and cell.measure and runs[cell.run] in classes
        for name in (cell.measure.of_class, cell.measure.predicted)
        if name and name not in classes[runs[cell.run]]
    }
    for name, known in unknown.items():
        log.warning("the cells of the class '%s' will stay empty. %s", name, suggest(name, known))


@dataclass
class _Rehearsal:
    """Sets each run up without training it, to learn whether it can begin and how long it takes."""

    of_hydra: list[str]
    seconds: float = 0
    device: str = ""
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    classes: dict[PlannedRun, tuple[str, ...]] = field(default_factory=dict)
    missing_corpora: dict[str, str | None] = field(default_factory=dict)

    def add(self, run: PlannedRun) -> None:
        """Add the run's duration, or give the run its `failure`."""
        config = on_the_login_node(run.folder.as_begun(run.config), self.of_hydra)
        groups = [group for group in ("data", "pretrain") if config.get(group)]
        run.failure = next(filter(None, (self._why_missing(config, g) for g in groups)), None)
        if run.failure:
            return
        try:
            job = within_memory(lambda: Job.from_config(config))
            pretraining = job.pretraining() if job.settings.pretrains else None
        except Exception as error:  # such as a fault in the user's own network
            run.failure = _reason(error, config["data"]["name"])
            return
        if run.is_quick and config["split"]["folds"] is None:
            job = replace(job, folds=job.folds[:QUICK_FOLDS])
            run.config["split"]["folds"] = [fold.index for fold in job.folds]
        self.device = device_name(job.devices.first)
        self.classes[run] = job.dataset.corpus.class_names
        with suppress(Exception):  # a run that cannot be timed will show its fault when it trains
            folds = [fold for fold in job.folds if not run.folder.fold(fold.index).finished]
            self.seconds += self.stopwatch.seconds(job, folds)
            if pretraining and not (run.folder.path / "pretraining/metrics.json").exists():
                self.seconds += self.stopwatch.seconds(pretraining, pretraining.folds)

    def _why_missing(self, config: Config, group: str) -> str | None:
        """Return why a corpus's files cannot be had. A failed download is not tried again."""
        section = config[group]
        key = digest([section.get(name) for name in ("name", "root", "url", "subjects")])
        if key not in self.missing_corpora:
            self.missing_corpora[key] = None
            try:
                if isinstance(corpus := targets.build(section, group), Corpus):
                    corpus.find(cache_folder(config["cache_dir"]))
            except (UserError, OSError) as error:
                self.missing_corpora[key] = _reason(error, section["name"])
        return self.missing_corpora[key]


def _reason(error: Exception, corpus: str) -> str:
    """Word an error for a table's note, with a corpus's keys as this command takes them."""
    if isinstance(error, OSError):
        message = os_error_message(error)
    else:
        message = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
    message = re.sub(r"\b(data|pretrain)\.(?=(root|url|skip_unreadable)\b)", f"{corpus}.", message)
    return f"With {corpus}: {' '.join(message.split())}"


def _train(
    runs: list[PlannedRun], of_launcher: list[str], config_dir: str | None, out: Path
) -> None:
    """Train the runs through the launcher, and give each that does not finish its `failure`."""
    numbers = ",".join(map(str, range(len(runs))))  # Hydra launches a job for each value
    try:
        errors = launch(
            [*of_launcher, f"+job={numbers}"], config_dir, out, [r.config for r in runs]
        )
    except KeyboardInterrupt:
        log.info("To resume, run the same command.")
        raise
    for run in runs:
        if not run.is_done:
            run.failure = " ".join(errors.get(run.config["run_dir"], _LOST).split())


def _publish(plan: Plan, figure_format: str) -> None:
    reproduction = Reproduction.of(plan)
    paths = write_files(plan.out, plan.paper.name, reproduction.files(figure_format))
    for table, notes in reproduction.tables:
        terminal.print(f"\n{table.caption}", soft_wrap=True)
        table.print()
        for letter, note in notes.rows:
            terminal.print(f"({letter}) {note}", soft_wrap=True)
    for warning in reproduction.page.warnings:
        terminal.print(warning, style="yellow", soft_wrap=True)
    terminal.print(f"Paper: {paths[PAGE_FILE]}", soft_wrap=True)
