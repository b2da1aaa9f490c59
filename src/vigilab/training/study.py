"""A stored Optuna study that survives kills, and that several workers share."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import optuna
from filelock import Timeout
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

from vigilab.config import targets
from vigilab.errors import UserError, check_choice, check_number
from vigilab.runs.folder import RunFolder
from vigilab.training.callbacks import derived_seed

_METRICS = ("kappa", "accuracy", "macro_f1", "auroc", "loss")


def _distribution(
    key: str,
    low: float | None = None,
    high: float | None = None,
    log: bool = False,
    step: float | None = None,
    choices: list[Any] | None = None,
) -> BaseDistribution:
    if (
        key == "seed"
        or key.split(".")[0] == "split"
        or key in ("data", "data.subjects", "data.seed", "as_written")
    ):
        raise UserError(
            f"search.space has {key}, which would move the test subjects. Leave it out."
        )
    if choices is not None:
        return CategoricalDistribution(choices)
    if low is None or high is None:
        raise ValueError("give low and high, or choices")
    if isinstance(low, int) and isinstance(high, int):
        return IntDistribution(low, high, log, int(step or 1))
    return FloatDistribution(low, high, log, step)


@dataclass(kw_only=True)
class Search:
    """The settings under `search.`. conf/shared/search.yaml explains each key."""

    name: str
    space: dict[str, Any]
    trials: int = 30
    metric: str = "kappa"
    random_trials: int = 8
    pruner: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        check_number("search.trials", self.trials, 1, whole=True)
        check_choice("search.metric", self.metric, _METRICS)
        entries = {name: entry for name, entry in self.space.items() if entry is not None}
        self.distributions: dict[str, BaseDistribution] = {}
        for name, entry in entries.items():
            distribution = targets.call(_distribution, f"search.space.{name}", **entry)
            self.distributions[entry["key"]] = distribution
        if not entries:
            raise UserError("search.space is empty. Give at least one key to vary.")

    @property
    def sign(self) -> int:
        return -1 if self.metric == "loss" else 1


class SharedStudy:
    """A trial holds a file lock while it runs, so one that was killed can be told and redone."""

    def __init__(self, search: Search, run: RunFolder, seed: int) -> None:
        self.search, self.run, self.seed = search, run, seed
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        pruner = (
            targets.build(search.pruner, "search.pruner")
            if search.pruner
            else optuna.pruners.NopPruner()
        )
        with run.lock("study"):
            # Optuna's own lock is a symlink, which Windows refuses, and outlives a killed worker.
            lock: Any = run.lock("journal")
            journal = JournalFileBackend(str(run.path / "study.journal"), lock)
            self.study = optuna.create_study(
                study_name="vigilab",
                storage=JournalStorage(journal),
                direction="maximize" if search.sign > 0 else "minimize",
                pruner=pruner,
                load_if_exists=True,
            )

    @contextlib.contextmanager
    def next_trial(self) -> Iterator[optuna.Trial | None]:
        """None once the study has all its trials, counting those that others are running."""
        with contextlib.ExitStack() as held:
            with self.run.lock("study"):
                self._requeue_abandoned()
                trial, trials = None, self.study.trials
                counted = [
                    t
                    for t in trials
                    if t.state != TrialState.WAITING and "abandoned" not in t.user_attrs
                ]
                if len(counted) < self.search.trials:
                    # Seeded by the trial, or every worker would draw the same values.
                    self.study.sampler = optuna.samplers.TPESampler(
                        seed=derived_seed(self.seed, len(trials)),
                        n_startup_trials=self.search.random_trials,
                    )
                    trial = self.study.ask(self.search.distributions)
                    held.enter_context(self.run.lock(f"trial_{trial.number}"))
            yield trial

    def _requeue_abandoned(self) -> None:
        for trial in self.study.get_trials(states=[TrialState.RUNNING]):
            with (
                contextlib.suppress(Timeout),
                self.run.lock(f"trial_{trial.number}").acquire(blocking=False),
            ):
                # Its worker may have finished it just now.
                if self.study.trials[trial.number].state == TrialState.RUNNING:
                    optuna.Trial(self.study, trial._trial_id).set_user_attr("abandoned", True)
                    self.study.tell(trial.number, state=TrialState.FAIL)
                    self.study.enqueue_trial(trial.params)
