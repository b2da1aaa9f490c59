"""Each public name explains its parameters, and each example in a docstring runs."""

import doctest
import importlib
import inspect
import re
import shutil
from pathlib import Path

import pytest
from helpers import SMALL, dataset_of, train, write_edf

import vigilab

SOURCE = Path(vigilab.__file__).parents[1]


def modules_whose_text_has(text, pattern):
    paths = sorted(
        path for path in SOURCE.glob(f"vigilab/**/{pattern}") if text in path.read_text()
    )
    return [
        ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")
        for path in paths
    ]


PACKAGES = modules_whose_text_has("\n__all__ = ", "__init__.py")


@pytest.mark.parametrize("package_name", PACKAGES)
def test_each_public_name_explains_its_parameters(package_name):
    package = importlib.import_module(package_name)
    for name in set(package.__all__) - {"__version__", "UserError"}:
        thing = getattr(package, name)
        documented = set()
        for kind in getattr(thing, "__mro__", [thing]):
            section = inspect.cleandoc(kind.__doc__ or "").partition("Parameters\n----------\n")[2]
            for line in re.findall(r"^[*\w].*", re.split(r"\n\w+\n---", section)[0], re.MULTILINE):
                documented |= set(re.findall(r"\w+", line.partition(":")[0]))
        is_protocol = getattr(thing, "_is_protocol", False)
        assert thing.__doc__, name
        assert is_protocol or set(inspect.signature(thing).parameters) <= documented, name


def test_each_entry_point_has_an_example():
    for name in set(vigilab.__all__) - {"__version__"}:
        assert ">>> " in getattr(vigilab, name).__doc__, name


@pytest.fixture(scope="session")
def example_files(tmp_path_factory):
    """What the examples take as given: a night with its stages, and two finished runs."""
    folder = tmp_path_factory.mktemp("examples")
    night = dataset_of(*SMALL).recordings[0]
    write_edf(folder / "night.edf", {"EEG Fpz-Cz": night.signal.samples().astype(float)})
    stages = ["W", "N1", "N2", "N3", "REM"]
    (folder / "night.txt").write_text("".join(f"{stages[label]}\n" for label in night.labels))
    brief = [*SMALL, "trainer.max_epochs=1", "trainer.limit_train_batches=2"]
    train(folder / "runs/first", *brief)
    train(folder / "runs/second", *brief, "seed=1", "split.seed=0")
    return folder


@pytest.mark.filterwarnings("ignore::UserWarning:pytorch_lightning", "ignore:.*LeafSpec")
@pytest.mark.parametrize("module_name", modules_whose_text_has(">>> ", "*.py"))
def test_the_examples_run(example_files, tmp_path, monkeypatch, module_name):
    monkeypatch.chdir(shutil.copytree(example_files, tmp_path / "work"))
    # With no globals, an example must import what it uses, as a reader would have to.
    outcome = doctest.testmod(importlib.import_module(module_name), globs={})
    assert outcome.attempted
    assert not outcome.failed
