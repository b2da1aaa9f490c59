"""python -m tools.doubt JOB DATA: the share of the errors in each night's most doubtful fifth."""

import argparse
from pathlib import Path

import torch

from tools.doubt import answers, results


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.doubt", description=__doc__)
    parser.add_argument("job", choices=["validation", "test", "night"])
    parser.add_argument("data", type=Path, help="the folder that docs/starter.md describes")
    parser.add_argument("--weights", type=Path, help="a file that keeps the network for next time")
    parser.add_argument("--models", nargs="+", default=["starter"], help="for night")
    arguments = parser.parse_args()
    needed = [answers.NIGHT] if arguments.job == "night" else answers.POWERS_FILES
    for name in needed:
        if not (arguments.data / name).is_file():
            parser.error(f"{arguments.data} has no {name}; see docs/starter.md")
    torch.set_num_threads(1)  # so that the cores do not change the weights
    if arguments.job == "night":
        by_model = answers.on_whole_night(arguments.data, arguments.models)
    else:
        by_model = answers.on_band_powers(arguments.data, arguments.job, arguments.weights)
    # Only validation subjects are shown the rivals, so that no test can choose among them.
    orders = results.ORDERS | (results.RIVALS if arguments.job == "validation" else {})
    print(*results.table(by_model, orders), sep="\n")


main()
