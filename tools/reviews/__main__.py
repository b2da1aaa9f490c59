"""python -m tools.reviews DATA OUT: measure what the starter learns from reviewed windows."""

import argparse
from pathlib import Path

import torch

import vigilab
from tools.reviews.material import subject_name, write_folders
from vigilab.evaluation import Results

# Sleep-EDF's cassette subjects. Those in "val" pick the epoch, and those in "tune" the recipe.
# The numbers rise with age, so the other three sets are each spread over them.
_SPREAD = [*range(16), *range(26, 50)]
_VAL = [4, 13, 32, 44]
SUBJECTS = {
    "train": [number for number in _SPREAD if number % 3 and number not in _VAL],
    "val": _VAL,
    "tune": list(range(16, 26)),
    "test": [number for number in _SPREAD if number % 3 == 0],
}
ARMS = ("starter", "reviewed", "whole")


def measure(out: Path, arm: str, tested: str, overrides: list[str]) -> Results:
    """Test the starter on whole nights, as it is or after it has learnt from one of the folders."""
    root = out / ("reviewed" if arm == "reviewed" else "whole")
    names = {
        role: ",".join(
            name for name in map(subject_name, numbers) if (root / f"{name}.edf").exists()
        )
        for role, numbers in SUBJECTS.items()
    }
    data = ["data=folder", f"data.root={root}", "data.origin=stand-in", f"cache_dir={out}/cache"]
    run = f"run_dir='{out / 'runs' / '_'.join([arm, tested, *overrides])}'"
    if arm == "starter":
        return vigilab.evaluate("starter", *data, f"data.subjects=[{names[tested]}]", run)
    subjects = f"data.subjects=[{names['train']},{names['val']},{names[tested]}]"
    split = ["split=fixed", f"split.val=[{names['val']}]", f"split.test=[{names[tested]}]"]
    return vigilab.train("init_from=starter", *data, subjects, *split, run, *overrides)


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.reviews", description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with Sleep-EDF's cassette nights")
    parser.add_argument("out", type=Path, help="for the nights, the reviews and the runs")
    parser.add_argument("--on", choices=["tune", "test"], default="test", help="whom to test")
    parser.add_argument("--set", nargs="+", default=[], help="overrides for the training runs")
    arguments = parser.parse_args()
    if not any(arguments.data.rglob("SC4*-PSG.edf")):
        parser.error(f"{arguments.data} has no SC4*-PSG.edf; see docs/learning-from-reviews.md")
    torch.set_num_threads(1)  # so that the cores do not change the weights
    out, tested = arguments.out.resolve(), SUBJECTS[arguments.on]
    write_folders(arguments.data, out, SUBJECTS["train"] + SUBJECTS["val"] + tested, tested)
    metrics = {arm: measure(out, arm, arguments.on, arguments.set).metrics for arm in ARMS}
    print("arm | accuracy | macro F1 | kappa | nights with a higher kappa than the starter's")
    before = metrics["starter"]["per_subject"]
    for arm in ARMS:
        pooled, after = metrics[arm]["pooled"], metrics[arm]["per_subject"]
        cells = [f"{pooled[name]:.3f}" for name in ("accuracy", "macro_f1", "kappa")]
        n_better = sum(after[name]["kappa"] > before[name]["kappa"] for name in before)
        print(arm, *cells, f"{n_better} of {len(before)}", sep=" | ")


main()
