"""python -m benchmarks [JOB ...]: measure each row and its reference in the same run."""

import argparse
import logging
import os
import tempfile
from pathlib import Path

from benchmarks import beats, corpus, epoch, inputs, networks, processes, review, timing_study
from benchmarks.measure import MissingInputError, Setting
from vigilab.errors import UserError

JOBS = {
    "resnet": networks.resnet,
    "bf16": networks.low_precision,
    "steps": networks.temporalnet_step,
    "inputs": inputs.two_against_one,
    "epoch": epoch.overhead,
    "prepare": corpus.cold_prepare,
    "score": processes.score,
    "study": processes.study,
    "review": review.page,
    "beats": beats.detector,
    "growth": corpus.growth,
    "many": corpus.many,
    "help": processes.help_text,
    "inference": networks.inference,
    "sanghavi": timing_study.study,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(JOBS)}; default all")
    parser.add_argument("--sleep-edf", type=Path, help="a folder with the 39 sleepedf_sc nights")
    parser.add_argument("--sleep-edf-78", type=Path, help="a folder with all 153 cassette nights")
    parser.add_argument("--night", type=Path, help="an EDF file with one EEG channel, to score")
    parser.add_argument("--plot", type=Path, default=Setting.plot, help="for the sanghavi job")
    arguments = parser.parse_args()
    if unknown := set(arguments.jobs) - JOBS.keys():
        parser.error(f"no such job: {', '.join(unknown)}")
    logging.disable(logging.WARNING)
    print("| job | vigilab | reference | ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["VIGILAB_CACHE"] = str(Path(scratch, "cache"))
        setting = Setting(
            scratch=Path(scratch),
            sleep_edf=arguments.sleep_edf or arguments.sleep_edf_78,
            sleep_edf_78=arguments.sleep_edf_78,
            night=arguments.night,
            plot=arguments.plot,
        )
        for name in arguments.jobs or JOBS:
            try:
                for row in JOBS[name](setting):
                    print(row, flush=True)
            except (MissingInputError, UserError) as error:
                print(f"| {name} | not measured: {error} | | |")


main()
