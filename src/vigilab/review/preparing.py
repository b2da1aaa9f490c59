"""Before a review: scoring the nights that have no results to review yet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vigilab.errors import UserError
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
        earlier = summary_of(out, stem)
        if earlier:
            plan = _with_earlier_options(plan, earlier, options, named, bool(manifest))
        if _is_scored(plan, out, stem, named, options):
            stems[plan.file] = stem
        else:
            to_score[earlier["model"]["path"] if earlier and not named else model_path].append(plan)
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
        and stated_options(plan, options) == _options_in(summary)
    )


def _with_earlier_options(
    plan: NightPlan,
    summary: dict[str, Any],
    common: dict[str, Any],
    model: Model | None,
    has_manifest: bool,
) -> NightPlan:
    """Add the options of a night's last scoring, except where this command says something else."""
    replaced = set(stated_options(plan, common))
    if replaced & {"channel", "channels"}:
        replaced |= {"channel", "channels"}
    if model and summary["model"].get("digest") != model.digest:
        replaced.add("inputs")
    if has_manifest:  # its empty cells say something too
        replaced |= {"lights_off", "lights_on", "subject"}
    kept = {key: value for key, value in _options_in(summary).items() if key not in replaced}
    subject = kept.pop("subject", plan.subject)
    return replace(plan, options=plan.options | kept, subject=subject)


def _options_in(summary: dict[str, Any]) -> dict[str, Any]:
    """Return the options of a stored scoring. Older results show only their channels and lights."""
    if "content" in summary:
        return summary.get("options", {})
    channels = list(summary.get("windows_by_channel") or [summary["channel"]])
    options = (
        {"channels" if channels[1:] else "channel": ",".join(channels)} if all(channels) else {}
    )
    bed = summary.get("time_in_bed") or {}
    for key in ("lights_off", "lights_on"):
        if bed.get(f"{key}_from", "").startswith("--"):
            options[key] = bed[f"{key}_from"].partition(" ")[2]
    return options
