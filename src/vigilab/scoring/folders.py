"""The recordings of a folder, for the command and for `score` alike."""

import functools
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, cast

from vigilab.errors import UserError
from vigilab.networks.saved.card import STARTER, holds_model
from vigilab.scoring.models import AUTO, as_model
from vigilab.scoring.scored import Scored

log = logging.getLogger(__name__)

Options = ParamSpec("Options")


def recordings_in(folder: Path, rate: float | None) -> list[Path]:
    """Return the recordings in a folder and its subfolders, sorted."""
    from vigilab.corpora.base import files_under
    from vigilab.corpora.folder.corpus import signals_among

    # A run folder's arrays are no recordings.
    files = [path for path in files_under(folder) if path.name != "insights.npz"]
    return signals_among(files, rate, 10)


def files_named_by(name: str, rate: float | None) -> list[str]:
    """Return the recordings in a folder, or else the one file."""
    if not _is_folder(name):
        return [name]
    if recordings := recordings_in(Path(name).expanduser(), rate):
        return list(map(str, recordings))
    raise UserError(
        f"{name} holds no recordings. Give a folder of EDF files; for columns of numbers, "
        "add --rate."
    )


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
        if not _is_folder(source):
            return score_one(model, source, **options)
        return _score_folder(score_one, model, os.fspath(source), options)

    return cast("Callable[Options, Any]", score_any)


def _is_folder(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source).expanduser()
    return path.is_dir() and path.suffix.lower() not in (".mff", ".ds")  # MNE reads these as one


def _score_folder(
    score: Callable[..., Scored], model: Any, folder: str, options: dict[str, Any]
) -> list[Scored]:
    if model is None and holds_model(Path(folder).expanduser()):
        raise UserError(f"{folder} is a model. Give a recording after it, or a folder of them.")
    if options.get("hypnogram") is not None:
        raise UserError(
            f"{folder} is a folder, and hypnogram= holds one recording's labels. Score that file "
            "alone; vigilab.evaluate pairs a folder's labels itself."
        )
    files = files_named_by(folder, options.get("rate"))
    model = as_model(
        STARTER if model is None or model == "" else model, options.pop("device", AUTO)
    )
    results, reasons = [], {}
    for file in files:
        try:
            results.append(score(model, file, **options))
        except Exception as error:
            reasons[file] = why_not_scored(file, error)
    if not results:
        raise UserError(f"No recording in {folder} could be scored. {reasons[files[0]]}")
    for file, reason in reasons.items():
        log.warning("%s is left out: %s", file, reason)
    return results
