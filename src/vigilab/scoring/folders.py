"""The recordings of a folder, for the command and for `score` alike."""

import functools
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, cast

from vigilab.errors import UserError
from vigilab.networks.saved.card import STARTER, holds_model
from vigilab.scoring.each_night import NightPlan, plans_for
from vigilab.scoring.models import AUTO, Model, as_model
from vigilab.scoring.scored import Scored
from vigilab.signals.read import is_folder

log = logging.getLogger(__name__)

Options = ParamSpec("Options")


def score_planned(
    score: Callable[..., Scored], model: Model, plan: NightPlan, common: dict[str, Any]
) -> Scored:
    """Score one night of a study. Labels that were only found beside it never stop that."""
    options, warnings = plan.options_with(common), list(plan.warnings)
    if plan.label_files is not None and not options.get("hypnogram"):
        try:
            if labels := plan.labels_beside(options):
                return _warning_of(
                    warnings, score(model, plan.file, **options | {"hypnogram": labels})
                )
        except UserError as error:
            warnings.append(f"its labels are not used: {error}")
    return _warning_of(warnings, score(model, plan.file, **options))


def _warning_of(warnings: list[str], scored: Scored) -> Scored:
    scored.warnings.extend(warnings)
    return scored


def why_not_scored(file: str, error: Exception) -> str:
    """Word the error that one file of many has met."""
    return str(error) if isinstance(error, UserError) else f"{file}: {error!r}"


def also_for_a_folder(score: Callable[Options, Scored]) -> Callable[Options, Any]:
    """Let `score` take a folder as its source, and then return a list."""

    @functools.wraps(score)
    def score_any(model: Any = None, source: Any = None, **options: Any) -> Any:
        score_one: Callable[..., Scored] = score
        if source is None:
            model, source = None, model
        if not is_folder(source):
            return score_one(model, source, **options)
        return _score_folder(score_one, model, os.fspath(source), options)

    return cast("Callable[Options, Any]", score_any)


def _score_folder(
    score: Callable[..., Scored], model: Any, folder: str, options: dict[str, Any]
) -> list[Scored]:
    if model is None and holds_model(Path(folder).expanduser()):
        raise UserError(f"{folder} is a model. Give a recording after it, or a folder of them.")
    if options.get("hypnogram") is not None:
        raise UserError(
            f"{folder} is a folder, and hypnogram= holds one recording's labels. Score that file "
            "alone, or put each night's labels beside it under its name."
        )
    model = as_model(
        STARTER if model is None or model == "" else model, options.pop("device", AUTO)
    )
    task, manifest = model.cards[0].task, options.pop("manifest", None)
    plans = plans_for([folder], options.get("rate"), manifest, task == "sleep", task)
    results, reasons = [], {}
    for plan in plans:
        try:
            results.append(score_planned(score, model, plan, options))
        except Exception as error:
            reasons[plan.file] = why_not_scored(plan.file, error)
    if not results:
        raise UserError(f"No recording in {folder} could be scored. {reasons[plans[0].file]}")
    for file, reason in reasons.items():
        log.warning("%s is left out: %s", file, reason)
    return results
