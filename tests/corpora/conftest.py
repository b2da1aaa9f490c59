"""Saves the time that these tests would spend in Hydra and in starting processes."""

import copy
import re
from functools import cache, partial

import helpers
import pytest

from vigilab.config.composing import compose
from vigilab.data.dataset import prepare

# A place with other characters goes through Hydra, since quoting it is under test.
_PLACE = re.compile(r"(?:data\.(root|url)|(cache_dir))=([\w/:.-]+)", re.ASCII)
_compose_once = cache(compose)


def _compose_with_places(overrides):
    """Compose each set of overrides once, and fill in the places that differ between tests."""
    config = copy.deepcopy(_compose_once(tuple(o for o in overrides if not _PLACE.fullmatch(o))))
    for override in overrides:
        if match := _PLACE.fullmatch(override):
            data_key, top_key, place = match.groups()
            section, key = (config["data"], data_key) if data_key else (config, top_key)
            assert key in section
            section[key] = place
    return config


@pytest.fixture(autouse=True)
def _quick_datasets(monkeypatch):
    monkeypatch.setattr(helpers, "compose", _compose_with_places)
    monkeypatch.setattr(helpers, "prepare", partial(prepare, jobs=1))
