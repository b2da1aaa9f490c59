"""Runs, models and studies that earlier releases wrote. stored_files.py made them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import composed, train
from stored_files import RUN, STUDY, answers_of, write_nights

from vigilab.errors import UserError
from vigilab.reports.publish import report
from vigilab.runs.folder import RunFolder
from vigilab.scoring.batch import score_files
from vigilab.workflows.search import search

ARCHIVES = sorted((Path(__file__).parents[1] / "stored").glob("*.zip"))


@pytest.fixture(autouse=True, params=ARCHIVES, ids=lambda path: path.stem)
def _unpacked(request, tmp_path, monkeypatch):
    shutil.unpack_archive(request.param, tmp_path)
    monkeypatch.chdir(tmp_path)
    write_nights()


def stored(name):
    return json.loads(Path(name).read_text())


def probabilities(path):
    return pd.read_csv(path).filter(like="p_")


def test_every_choice_still_means_what_it_meant():
    for choice, config in stored("configs.json").items():
        Path("finished/config.yaml").write_text(yaml.safe_dump(config))
        RunFolder(Path("finished")).check_config(composed(*choice.split()))


@pytest.mark.parametrize("change", ["split.pick_on=test", "model.network.standardise=false"])
def test_a_later_key_cannot_change_a_stored_run(change):
    with pytest.raises(UserError, match=change.split("=")[0]):
        train("unfinished", *RUN, change)


def test_every_architecture_gives_the_same_answers():
    configs = stored("configs.json")
    for choice, expected in stored("answers.json").items():
        if expected:
            answers = answers_of(configs[choice]["model"]["network"])
            tolerance = 1e-3 * np.abs(expected).max()
            np.testing.assert_allclose(answers, expected, atol=tolerance, err_msg=choice)


@pytest.mark.parametrize("run", ["finished", "trees"])
def test_a_model_gives_its_runs_answers_and_the_report_its_figures(run):
    rows = pd.read_csv(f"{run}/fold_00/predictions.csv")
    name = rows["recording"][0]
    score_files(f"{run}/fold_00/model", [f"nights/{name}.edf"], Path("out"), report=False)
    expected = rows[rows["recording"] == name].filter(like="p_")
    np.testing.assert_allclose(probabilities(f"out/{name}.csv"), expected, atol=1e-4)
    before = stored(f"{run}/metrics.json")["pooled"]
    report(run)
    assert before.items() <= stored(f"{run}/metrics.json")["pooled"].items()


def test_an_exported_model_answers_as_its_run_does():
    for model in ("finished", "finished.onnx"):
        score_files(model, ["nights/a.edf"], Path(f"by_{model}"), report=False)
    np.testing.assert_allclose(
        probabilities("by_finished.onnx/a.csv"), probabilities("by_finished/a.csv"), atol=1e-4
    )


def test_an_unfinished_run_resumes_to_the_same_end(caplog):
    caplog.set_level("INFO")
    train("unfinished", *RUN)
    assert "resuming from its last checkpoint" in caplog.text
    np.testing.assert_allclose(
        probabilities("unfinished/predictions.csv"),
        probabilities("finished/predictions.csv"),
        atol=0.01,
    )


def test_a_study_goes_on():
    best = stored("study/best.json")
    trials = search([*STUDY, "search.trials=3"]).trials
    assert [trial.state.name for trial in trials] == ["COMPLETE"] * 3
    assert trials[best["trial"]].value == best["value"]
