"""search.html: how a search went, and which keys mattered."""

import warnings

import numpy as np
import optuna
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from optuna.trial import FrozenTrial, TrialState

from vigilab.reports.page import Page, Plot, Section, Table
from vigilab.reports.style import BLUE, GREY, ORANGE, panels, styled


def search_page(
    study: optuna.Study, objective: str, command: str, data_name: str, cautions: list[str]
) -> Page:
    """Return the page of a search. `command` trains with the best trial's values."""
    plots = [Plot("history", "Each trial, and the best so far.", _history_plot(study, objective))]
    if importances := _importances(study):
        caption = "How much each key decides the objective. With few trials this is rough."
        plots.append(Plot("importance", caption, _importance_bars(importances)))
    keys = list(study.best_params)
    rows = [_trial_row(trial, keys) for trial in study.trials]
    trials = Table("trials", "Every trial.", ["Trial", "State", objective, *keys, "Error"], rows)
    caption = "It is the best of many, so it flatters: train with it for a test result."
    sections = [
        Section("Best trial", [Table("best", caption, ["Command"], [[command]])]),
        Section("Progress", plots),
        Section("Trials", [trials]),
    ]
    best = study.best_trial
    headline = {objective: best.value, "Best trial": best.number, "Trials": len(rows)}
    title = f"Search on {data_name}"
    return Page(title, "Validation subjects only.", sections, cautions, headline, data_name)


def _trial_row(trial: FrozenTrial, keys: list[str]) -> list[object]:
    """Return a trial's number, state, objective, value of each key, and error."""
    state = "interrupted" if "abandoned" in trial.user_attrs else trial.state.name.lower()
    values = [trial.params.get(key) for key in keys]
    texts = [f"{value:.3g}" if isinstance(value, float) else str(value) for value in values]
    return [trial.number, state, trial.value, *texts, trial.user_attrs.get("error", "")]


def _importances(study: optuna.Study) -> dict[str, float]:
    """Return each key's share of importance, or nothing unless two trials differ in value."""
    if len({trial.value for trial in study.get_trials(states=[TrialState.COMPLETE])}) < 2:
        return {}
    with warnings.catch_warnings(action="ignore"):  # it warns of few trials, as the caption does
        return optuna.importance.get_param_importances(study)


@styled()
def _history_plot(study: optuna.Study, objective: str) -> Figure:
    figure, (axes,) = panels(5.2, 3.2)
    for state, marker, colour in ((TrialState.COMPLETE, "o", BLUE), (TrialState.PRUNED, "x", GREY)):
        if trials := study.get_trials(states=[state]):
            numbers = [trial.number for trial in trials]
            values = np.array([trial.value for trial in trials], float)
            axes.plot(numbers, values, marker, color=colour, label=state.name.lower())
            if state == TrialState.COMPLETE:
                better = np.maximum if study.direction.name == "MAXIMIZE" else np.minimum
                best_so_far = better.accumulate(values)
                axes.step(numbers, best_so_far, where="post", color=ORANGE, label="best")
    axes.set(xlabel="Trial", ylabel=objective)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return figure


@styled()
def _importance_bars(importances: dict[str, float]) -> Figure:
    figure, (axes,) = panels(5.2, 3.2)
    axes.barh(list(importances)[::-1], list(importances.values())[::-1], color=BLUE)
    axes.set(xlabel="Share of importance")
    return figure
