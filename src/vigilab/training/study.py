"""A stored Optuna study that survives kills, and that several workers share."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import optuna
from filelock import Timeout
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

from vigilab.config import targets
from vigilab.errors import UserError, check_choice, check_number
from vigilab.runs.folder import RunFolder
from vigilab.training.callbacks import derived_seed

_METRICS = ("kappa", "accuracy", "macro_f1", "auroc", "loss")
_KEYS_THAT_MOVE_SUBJECTS = ("seed", "data", "data.subjects", "data.seed", "as_written")


def _distribution(
    key: str,
    low: float | None = None,
    high: float | None = None,
    log: bool = False,
    step: float | None = None,
    choices: list[Any] | None = None,
) -> optuna.distributions.BaseDistribution:
    """Return the distribution that one entry of `search.space` describes."""
    if key.split(".")[0] == "split" or key in _KEYS_THAT_MOVE_SUBJECTS:
        raise UserError(
            f"search.space has {key}, which would move the test subjects. Leave it out."
        )
    if choices is not None:
        return optuna.distributions.CategoricalDistribution(choices)
    if low is None or high is None:
        raise ValueError("give low and high, or choices")
    if isinstance(low, int) and isinstance(high, int):
        return optuna.distributions.IntDistribution(low, high, log, int(step or 1))
    return optuna.distributions.FloatDistribution(low, high, log, step)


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
        self.distributions: dict[str, optuna.distributions.BaseDistribution] = {}
        for name, entry in entries.items():
            distribution = targets.call(_distribution, f"search.space.{name}", **entry)
            self.distributions[entry["key"]] = distribution
        if not entries:
            raise UserError("search.space is empty. Give at least one key to vary.")

    @property
    def sign(self) -> int:
        """1 if a higher metric is better, and -1 if a lower one is."""
        return -1 if self.metric == "loss" else 1


class SharedStudy:
    """The Optuna study in a run folder, from which each worker takes its trials.

    A trial holds a file lock while it runs. A running trial whose lock is free was therefore
    killed, and is queued again.
    """

    def __init__(self, search: Search, run: RunFolder, seed: int) -> None:
        self.search, self.run, self.seed = search, run, seed
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        no_pruner = optuna.pruners.NopPruner()
        pruner = targets.build(search.pruner, "search.pruner") if search.pruner else no_pruner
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
        """Yield a new trial and hold its lock, or yield None once the study has all its trials.

        Trials that other workers are running count too.
        """
        with contextlib.ExitStack() as held:
            with self.run.lock("study"):
                self._requeue_abandoned()
                trials = self.study.trials
                started = [t for t in trials if t.state != TrialState.WAITING]
                trial = None
                if sum("abandoned" not in t.user_attrs for t in started) < self.search.trials:
                    # Seeded by the trial, or every worker would draw the same values.
                    self.study.sampler = optuna.samplers.TPESampler(
                        seed=derived_seed(self.seed, len(trials)),
                        n_startup_trials=self.search.random_trials,
                    )
                    trial = self.study.ask(self.search.distributions)
                    held.enter_context(self.run.lock(f"trial_{trial.number}"))
            yield trial

    def _requeue_abandoned(self) -> None:
        """Fail each trial whose worker was killed, and queue its values again."""
        for trial in self.study.get_trials(states=[TrialState.RUNNING]):
            lock = self.run.lock(f"trial_{trial.number}")
            with contextlib.suppress(Timeout), lock.acquire(blocking=False):
                # Its worker may have finished it just now.
                if self.study.trials[trial.number].state == TrialState.RUNNING:
                    optuna.Trial(self.study, trial._trial_id).set_user_attr("abandoned", True)
                    self.study.tell(trial.number, state=TrialState.FAIL)
                    self.study.enqueue_trial(trial.params)
