"""python -m tools.starter JOB DATA: rebuild the starter model, or measure it."""

import argparse
from pathlib import Path

import torch

from tools.starter import results
from tools.starter.build import build
from tools.starter.fit import STEPS
from vigilab.networks.saved.card import STARTER_FOLDER


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.starter", description=__doc__)
    parser.add_argument("job", choices=["build", "folds", "night"])
    parser.add_argument("data", type=Path, help="the folder that docs/starter.md describes")
    parser.add_argument("--out", type=Path, default=STARTER_FOLDER, help="for build")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0, help="the shipped weights have 0")
    parser.add_argument("--jobs", type=int, default=1, help="folds at once")
    parser.add_argument("--models", nargs="+", default=["starter", "yasa"], help="for night")
    arguments = parser.parse_args()
    if not (arguments.data / "sleep-edf" / "band_powers.npz").is_file():
        parser.error(f"{arguments.data} has no sleep-edf/band_powers.npz; see docs/starter.md")
    if arguments.out.exists() and not (arguments.out / "model.json").exists():
        parser.error(f"--out {arguments.out} would be replaced; give a new folder")
    torch.set_num_threads(1)  # so that the cores do not change the weights
    if arguments.job == "build":
        build(arguments.data, arguments.out, arguments.steps, arguments.seed)
    elif arguments.job == "folds":
        rows = results.folds(arguments.data, arguments.steps, arguments.jobs, arguments.seed)
        print(results.HEADER, *rows, sep="\n")
    else:
        print(results.HEADER, *results.night(arguments.data, arguments.models), sep="\n")


main()
