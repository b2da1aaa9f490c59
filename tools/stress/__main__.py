"""python -m tools.stress gudb|position DATA OUT: measure the stress models on RR files."""

import argparse
from pathlib import Path

import numpy as np

import vigilab
from tools.stress.leaky import LEAKY
from tools.stress.material import SUBJECT_REGEX, eegmat_rests, write_by_position, write_gudb
from vigilab.evaluation import Results
from vigilab.scoring import open_model

SEEDS = (0, 1, 2)


def cross_validate(root: Path, out: Path, name: str, *overrides: str) -> list[Results]:
    """Train on a folder with 5 folds by subject, once for each seed."""
    data = ["data=folder", f"data.root={root}", "data.origin=real", SUBJECT_REGEX]
    common = [*data, "split=kfold", f"cache_dir={out}/cache", *overrides]
    return [vigilab.train(*common, f"seed={s}", f"run_dir={out}/runs/{name}_{s}") for s in SEEDS]


def walking_as_stress(results: Results, out: Path, is_calibrated: bool) -> float:
    """Return the share of walking that is called stress, each by a fold that never met them."""
    predicted = []
    for index, fold in enumerate(results.run.splits()):
        model = open_model(results.run.fold(index).model)
        for subject in fold["test"]:
            rest = out / "labelled" / f"{subject}_sitting.txt" if is_calibrated else None
            walk = out / "walking" / f"{subject}_walking.txt"
            predicted += vigilab.score(model, walk, rest=rest).usable
    return predicted.count("stress") / (predicted.count("stress") + predicted.count("rest"))


def spread(values: list[float]) -> str:
    return f"{np.mean(values):.3f} ({min(values):.3f} to {max(values):.3f})"


def pooled(runs: list[Results], metric: str) -> str:
    return spread([results.metrics["pooled"][metric] for results in runs])


def gudb_lines(data: Path, out: Path) -> list[str]:
    write_gudb(data, out)
    lines = ["model | calibration_s | windows | AUROC | accuracy | walking taken for stress"]
    for model in ("hrv", "hrv_minute"):
        for seconds in (0, 60):
            settings = f"model={model}", f"data.calibration_s={seconds}"
            runs = cross_validate(out / "labelled", out, f"{model}_{seconds}", *settings)
            walking = spread([walking_as_stress(results, out, seconds > 0) for results in runs])
            cells = [model, seconds, runs[0].dataset["class_counts"]]
            cells += [pooled(runs, "auroc"), pooled(runs, "accuracy"), walking]
            lines.append(" | ".join(map(str, cells)))
    return lines


def position_lines(data: Path, out: Path) -> list[str]:
    rests_s = eegmat_rests(data)
    write_by_position(rests_s, out / "by_position")
    lines = [f"recipe | AUROC on {len(rests_s)} people"]
    for name, settings in {"hrv_minute": [], "padded": [LEAKY]}.items():
        runs = cross_validate(out / "by_position", out, name, "model=hrv_minute", *settings)
        lines.append(f"{name} | {pooled(runs, 'auroc')}")
    return lines


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.stress", description=__doc__)
    parser.add_argument("what", choices=["gudb", "position"])
    parser.add_argument("data", type=Path, help="gudb's table of R peaks, or eegmat's folder")
    parser.add_argument("out", type=Path, help="for the RR files and the runs")
    arguments = parser.parse_args()
    if not arguments.data.exists():
        parser.error(f"{arguments.data} does not exist; see docs/stress.md")
    measure = gudb_lines if arguments.what == "gudb" else position_lines
    print(*measure(arguments.data, arguments.out.resolve()), sep="\n")


main()
