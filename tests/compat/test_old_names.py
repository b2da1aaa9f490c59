"""Every name of every release, as an import and as a `_target_`."""

import ast
import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, SMALL, dataset_of

import vigilab
from vigilab.compat.moved import MOVED, current_name

# Each line has a released module, and then the names that it defined.
RELEASED = [
    line.split() for line in (ROOT / "tests/stored/released_names.txt").read_text().splitlines()
]
SOURCES = sorted(Path(vigilab.__file__).parent.rglob("*.py"))


def test_every_released_name_imports_and_resolves_as_a_target():
    for module_name, *names in RELEASED:
        module = importlib.import_module(module_name)
        for name in names:
            assert getattr(module, name) is pkgutil.resolve_name(f"{module_name}.{name}")


def test_an_old_name_is_the_very_object_at_its_new_place():
    for old, new in MOVED.items():
        assert pkgutil.resolve_name(old) is pkgutil.resolve_name(new), old
        assert current_name(new) == new


def test_old_imports_work_in_a_program_that_starts_with_them():
    code = """
from vigilab.signals.labels import events
from vigilab.signals import heart
import vigilab.signals.labels.read, vigilab.files
from vigilab.config import literal
from vigilab import targets
from vigilab.labels import read
assert vigilab.signals.labels.read is read and read.__spec__.name == "vigilab.labels.read"
print(events.spans_s.__name__, heart.hrv_features.__name__, vigilab.files.atomic.__name__)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed == "spans_s hrv_features atomic\n"


@pytest.mark.parametrize(
    "name",
    [
        "vigilab.nothing",
        "vigilab.signals.labels.nothing",
        "vigilab.files.atomic",
        "vigilab.config.literal",
    ],
)
def test_what_never_was_a_module_is_none_now(name):
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module(name)


def test_a_users_yaml_may_name_an_old_path():
    old = dataset_of(*SMALL, "data._target_=vigilab.corpora.demo.Demo")
    assert old.summary() == dataset_of(*SMALL).summary()


def test_our_own_configs_name_no_old_path():
    for path in (ROOT / "conf").rglob("*.yaml"):
        for target in re.findall(r"_target_: (vigilab[\w.]+)", path.read_text()):
            assert current_name(target) == target, path


def test_no_file_imports_a_name_with_an_underscore():
    for path in SOURCES:
        assert path.stem.startswith("__") or not path.stem.startswith("_")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("vigilab"):
                assert not [item.name for item in node.names if re.match("_[^_]", item.name)], path
