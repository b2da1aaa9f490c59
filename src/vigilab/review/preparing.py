"""Before a review: scoring the nights that have no results to review yet."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vigilab.errors import UserError
from vigilab.networks.saved.card import STARTER
from vigilab.scoring.batch import (
    is_study,
    model_and_files,
    planned_nights,
    score_nights,
    stated_options,
)
from vigilab.scoring.each_night import NightPlan
from vigilab.scoring.models import AUTO, FULL_PRECISION, Model, open_model
from vigilab.scoring.outputs import free_stem, stored_night, summary_of
from vigilab.signals.read import content_mark


def nights_to_review(
    arguments: Sequence[str],
    out: Path,
    *,
    hypnograms: Sequence[str] = (),
    manifest: str | None = None,
    pairs_labels: bool = True,
    jobs: int | None = 1,
    precision: str = FULL_PRECISION,
    device: str = AUTO,
    **options: Any,
) -> tuple[list[str], dict[str, str]]:
    """Score what is not yet scored, of the command's `[MODEL] FILE...`.

    Returns the stems of the nights' results in `out`, and the error of each file that has none.
    """
    model_path, files = model_and_files(arguments)
    named = _sleep_model(model_path, precision, device) if len(files) < len(arguments) else None
    plans = planned_nights(files, hypnograms, options.get("rate"), manifest, pairs_labels)
    stems: dict[str, str] = {}
    errors: dict[str, str] = {}
    to_score = defaultdict(list)  # by the path of the model
    for plan in plans:
        stem = free_stem(Path(plan.file), out)
        if _is_scored(plan, out, stem, named, options):
            stems[plan.file] = stem
        else:
            to_score[model_path if named else _earlier_model(out, stem)].append(plan)
    for path, its_plans in to_score.items():
        model = named or _sleep_model(path, precision, device)
        settings = {"jobs": jobs, "precision": precision} | options
        for outcome in score_nights(model, its_plans, out, is_study(files), **settings):
            if outcome.summary:
                stems[outcome.file] = outcome.stem
            else:
                errors[outcome.file] = outcome.error
    if not stems:
        raise UserError("No recording could be scored, so there is nothing to review.")
    return [stems[plan.file] for plan in plans if plan.file in stems], errors


def _sleep_model(path: str, precision: str, device: str) -> Model:
    model = open_model(path, precision, device)
    if model.cards[0].task != "sleep":
        raise UserError(f"{path} is a stress model, and review is for sleep. Name a sleep model.")
    return model


def _is_scored(
    plan: NightPlan, out: Path, stem: str, model: Model | None, options: dict[str, Any]
) -> bool:
    """Say whether a night has whole results that fit its file, and all that the user states."""
    if (stored := stored_night(out, stem)) is None:
        return False
    summary, path = stored[0], Path(plan.file).expanduser()
    if "total_sleep_min" not in summary["statistics"]:
        raise UserError(f"{out} has results of a stress model for {path}. Give another --out.")
    return (
        summary["file"] == str(path.resolve())
        and summary.get("content") in (None, content_mark(path))
        and (model is None or summary["model"].get("digest") == model.digest)
        and stated_options(plan, options).items() <= summary.get("options", {}).items()
    )


def _earlier_model(out: Path, stem: str) -> str:
    """Return the model that has scored a night before, or else the starter."""
    summary = summary_of(out, stem)
    return summary["model"]["path"] if summary else STARTER
