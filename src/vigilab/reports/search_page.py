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
    plots = [Plot("history", "Each trial, and the best so far.", _history(study, objective))]
    if importances := _importances(study):
        caption = "How much each key decides the objective. With few trials this is rough."
        plots.append(Plot("importance", caption, _importance_bars(importances)))
    keys = list(study.best_params)
    rows = [
        [
            t.number,
            _state(t),
            t.value,
            *(_value(t.params.get(key)) for key in keys),
            t.user_attrs.get("error", ""),
        ]
        for t in study.trials
    ]
    caption = "It is the best of many, so it flatters: train with it for a test figure."
    sections = [
        Section("Best trial", [Table("best", caption, ["Command"], [[command]])]),
        Section("Progress", plots),
        Section(
            "Trials",
            [Table("trials", "Every trial.", ["Trial", "State", objective, *keys, "Error"], rows)],
        ),
    ]
    headline = {
        objective: study.best_value,
        "Best trial": study.best_trial.number,
        "Trials": len(rows),
    }
    return Page(
        f"Search on {data_name}",
        "Validation subjects only.",
        sections,
        cautions,
        headline,
        data_name,
    )


def _state(trial: FrozenTrial) -> str:
    return "interrupted" if "abandoned" in trial.user_attrs else trial.state.name.lower()


def _value(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _importances(study: optuna.Study) -> dict[str, float]:
    if len({trial.value for trial in study.get_trials(states=[TrialState.COMPLETE])}) < 2:
        return {}
    with warnings.catch_warnings(action="ignore"):  # it warns of few trials, as the caption does
        return optuna.importance.get_param_importances(study)


@styled()
def _history(study: optuna.Study, objective: str) -> Figure:
    figure, (axes,) = panels(5.2, 3.2)
    for state, marker, colour in ((TrialState.COMPLETE, "o", BLUE), (TrialState.PRUNED, "x", GREY)):
        if trials := study.get_trials(states=[state]):
            numbers, values = [t.number for t in trials], np.array([t.value for t in trials], float)
            axes.plot(numbers, values, marker, color=colour, label=state.name.lower())
            if state == TrialState.COMPLETE:
                better = np.maximum if study.direction.name == "MAXIMIZE" else np.minimum
                axes.step(
                    numbers, better.accumulate(values), where="post", color=ORANGE, label="best"
                )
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
