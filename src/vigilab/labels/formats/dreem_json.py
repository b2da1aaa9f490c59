"""A JSON list of one label a window, as Dreem publishes each scorer's."""

import json
import re

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.lines import scoring_of_words
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "a JSON list"
SUFFIXES = (".json",)
_KEYS = ("hypnogram", "stages", "sleep_stages", "labels")


def recognises(file: LabelFile) -> bool:
    if file.suffix == ".json":
        return True
    is_closed = file.text.rstrip().endswith("]")
    return bool(re.match(r"\s*\[\s*(-?\d|\"\w+\"\s*,)", file.text)) and is_closed


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    try:
        content = json.loads(file.text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{file.path} is not valid JSON ({error}). Export it again.") from None
    if isinstance(content, dict):
        content = next((content[key] for key in _KEYS if key in content), None)
    is_flat = isinstance(content, list) and not any(isinstance(x, list | dict) for x in content)
    if not content or not is_flat:
        raise NoLabelsError(f"{file.path} has no sleep stages. Give a list of one label a window.")
    return scoring_of_words([(n, str(item)) for n, item in enumerate(content, 1)], settings.label_s)
