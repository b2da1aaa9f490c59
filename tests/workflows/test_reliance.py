"""What a model relies on, tested on networks and nights whose reliance is known."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
import yaml
from helpers import ECG, ROOT, composed, train, write_edf, write_night
from sklearn.metrics import f1_score
from stored_files import write_nights
from torch import nn

from vigilab.cli import main
from vigilab.config.paper import departures
from vigilab.errors import UserError
from vigilab.evaluation.reliance import pooled_reliance, write_counts
from vigilab.networks.base import Network
from vigilab.reports.publish import report
from vigilab.runs.folder import RunFolder
from vigilab.scoring.evaluate import evaluate
from vigilab.signals.swaps import draw_donors, sleep_bands, with_band_of
from vigilab.workflows.reliance import add_reliance_to

STAGES = ["W", "N1", "N2", "N3", "REM"]
TONES_HZ = [10, 6, 14, 2, 20]  # each stage's, in alpha, theta, sigma, delta and beta
BANDS = ["delta", "theta", "alpha", "sigma", "beta", "gamma"]
N_WINDOWS = 60


class ToneReader(Network):
    """Names the stage whose tone is loudest, on a log spectrum. Training changes nothing.

    With `only`, it hears that stage's tone alone, from about 7 uV on, and else says W. With a
    context, it hears only the window before.
    """

    overlaps_by_half = True

    def __init__(self, shape, only=None, context=1):
        super().__init__(shape)
        self.only, self.context, self.head = only, context, nn.Linear(1, 1)

    def encode(self, windows):
        amplitudes = 2 * torch.fft.rfft(windows).abs() / windows.shape[1]
        logits = amplitudes[:, [30 * hz for hz in TONES_HZ]].log()
        if self.only is None:
            return logits
        answer = torch.full_like(logits, -9)
        answer[:, 0], answer[:, self.only] = 0, 9 * (logits[:, self.only] > 2) - 4
        return answer

    def classify(self, features):
        if self.context > 1:
            features = torch.cat([0 * features[:, :1], features[:, :-1]], dim=1)
        return features + 0 * self.head.bias


def write_toned_nights(root, lead=0):
    """Write four nights in which a window holds the tone of the stage `lead` windows later."""
    seconds = np.arange(3000) / 100
    for seed, name in enumerate("abcd"):
        rng = np.random.default_rng(seed)
        stages = rng.permutation(N_WINDOWS) % 5
        tones = 30 * np.sin(2 * np.pi * np.array(TONES_HZ)[np.roll(stages, -lead), None] * seconds)
        signals = {c: tones.ravel() + rng.normal(0, 5, tones.size) for c in ("C3-M2", "C4-M1")}
        write_edf(root / f"{name}.edf", signals)
        (root / f"{name}.txt").write_text("\n".join(STAGES[stage] for stage in stages))
    return ["data=folder", f"data.root={root}", "data.trim=none", "data.drop_loose=false"]


def with_network(**settings):
    """Return the overrides that train a network, by default a `ToneReader`, for one step."""
    network = {"_target_": f"{__name__}.ToneReader", **settings}
    text = ",".join(f"{key}:{value}" for key, value in network.items())
    quick = ["trainer.max_epochs=1", "trainer.limit_train_batches=1"]
    return ["model=cnn_only", "~model.network", f"+model.network={{{text}}}", *quick]


def losses_of(run_dir):
    table = pd.read_csv(Path(run_dir) / "tables/reliance.csv", index_col="Taken away")
    return table.rename(index=lambda title: title.split(",")[0])


def stored_reliance(run_dir):
    return json.loads((Path(run_dir) / "metrics.json").read_text()).get("reliance")


@pytest.fixture(scope="module")
def toned(tmp_path_factory):
    return write_toned_nights(tmp_path_factory.mktemp("toned"))


@pytest.fixture(scope="module")
def spindle_run(toned, tmp_path_factory):
    """A run, on two voting channels, of a network that reads only sigma, and only for N2."""
    overrides = [*toned, "data.channels=[C3-M2,C4-M1]", *with_network(only=2)]
    overrides += ["model.scaling=microvolts", "split=kfold", "split.k=2"]
    run_dir = tmp_path_factory.mktemp("spindles")
    train(run_dir, *overrides, "reliance=true")
    return run_dir, overrides


def test_a_network_that_reads_one_band_for_one_stage(spindle_run):
    run_dir, _ = spindle_run
    table, rows = losses_of(run_dir), pd.read_csv(run_dir / "predictions.csv")
    intact = f1_score(rows["label"], rows["predicted"], labels=STAGES, average=None)
    np.testing.assert_allclose(table.loc["nothing", STAGES].astype(float), intact)
    assert table.loc["nothing", "N2"] == 1
    assert table.loc["sigma", "N2"] == pytest.approx(0.8, abs=0.12)  # chance is a fifth
    assert (table.loc["sigma", ["N1", "N3", "REM"]] == 0).all()
    assert table.loc["sigma", "Macro F1"] == pytest.approx(table.loc["sigma", STAGES].mean())
    assert (table.loc[[b for b in BANDS if b != "sigma"], STAGES] == 0).all(axis=None)
    assert table.loc["context", "Result"] == "not applicable"
    reliance = stored_reliance(run_dir)
    assert (reliance["folds"], reliance["without"]["context"]) == ([0, 1], None)
    matrix = np.array(reliance["without"]["sigma"]["confusion_matrix"])
    assert (matrix.sum(), matrix[:, 2].sum()) == (4 * N_WINDOWS, 4 * N_WINDOWS / 5)
    assert "What it relies on" in (run_dir / "report.html").read_text()
    assert (run_dir / "figures/reliance.svg").exists()


def test_a_network_that_reads_only_its_neighbour(tmp_path):
    data = write_toned_nights(tmp_path / "nights", lead=1)
    train(tmp_path / "run", *data, "data.channel=C3-M2", *with_network(context=4), "reliance=true")
    table = losses_of(tmp_path / "run")
    assert table.loc["nothing", "Macro F1"] > 0.95
    assert table.loc["context", "Macro F1"] == pytest.approx(0.8, abs=0.12)
    most_needed = table.loc[BANDS, STAGES].idxmax().tolist()
    assert most_needed == ["alpha", "theta", "sigma", "delta", "beta"]
    assert (table.loc["gamma", STAGES] == 0).all()


def test_a_context_that_is_given_and_not_used_costs_nothing(toned, tmp_path):
    """The test windows are scattered among others here, and the scaling is the training set's."""
    overrides = with_network(_target_="probes.Probe", context=3)
    more = ["data.channel=C3-M2", "split=random_windows", "model.scaling=training"]
    results = train(tmp_path, *toned, *overrides, *more, "reliance=true")
    assert results.predictions["predicted"].nunique() > 1
    matrix = results.metrics["reliance"]["without"]["context"]["confusion_matrix"]
    assert matrix == results.metrics["pooled"]["confusion_matrix"]


def test_a_finished_run_gains_only_what_it_lacks(spindle_run, tmp_path):
    source, overrides = spindle_run
    run = RunFolder(Path(shutil.copytree(source, tmp_path / "run")))
    config = run.config()
    del config["reliance"]  # as an earlier release wrote it
    (run.path / "config.yaml").write_text(yaml.safe_dump(config))
    run.fold(1).reliance.unlink()
    kept = [run.fold(0).reliance, run.fold(1).predictions()]
    times = [path.stat().st_mtime_ns for path in kept]
    assert report(run.path).metrics["reliance"]["folds"] == [0]
    assert "leaves out fold(s) 1" in (run.path / "report.html").read_text()
    train(run.path, *overrides, "reliance=true")
    assert stored_reliance(run.path) == stored_reliance(source)
    assert [path.stat().st_mtime_ns for path in kept] == times


def test_evaluate_and_report_measure_what_train_does(spindle_run, toned, tmp_path):
    fold = RunFolder(spindle_run[0]).fold(0)
    overrides = [*toned, "data.channels=[C3-M2,C4-M1]", f"run_dir={tmp_path}"]
    run = evaluate(fold.model, overrides).run
    assert stored_reliance(tmp_path) is None
    evaluate(fold.model, [*overrides, "reliance=true"])
    assert run.fold(0).reliance.read_text() == fold.reliance.read_text()
    run.fold(0).reliance.unlink()
    main(["report", str(tmp_path), "--reliance"])
    assert run.fold(0).reliance.read_text() == fold.reliance.read_text()


@pytest.fixture
def _old_runs(tmp_path, monkeypatch):
    shutil.unpack_archive(ROOT / "tests/stored/version_1.zip", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("_old_runs")
def test_an_older_releases_run_needs_its_own_recordings():
    with pytest.raises(UserError, match=r"takes its paths from trees.config\.yaml"):
        add_reliance_to("trees")
    write_nights()
    main(["report", "trees", "--reliance"])
    pooled = json.loads(Path("trees/metrics.json").read_text())["pooled"]
    assert stored_reliance("trees")["intact"]["macro_f1"] == pytest.approx(pooled["macro_f1"])
    write_night(Path("nights"), "a", seed=9)
    with pytest.raises(UserError, match="a is missing, or no longer gives the answers"):
        add_reliance_to("finished")
    write_nights()
    add_reliance_to("finished")
    assert report("finished").metrics["reliance"]["folds"] == [0, 1]


@pytest.mark.usefixtures("_old_runs")
@pytest.mark.parametrize("name", ["builtins.dict", "vigilab.corpora.base.Path"])
def test_a_stored_config_may_name_only_a_corpus(name):
    config = RunFolder(Path("trees")).config()
    config["data"]["_target_"] = name
    Path("trees/config.yaml").write_text(yaml.safe_dump(config))
    with pytest.raises(UserError, match="none of vigilab's corpora"):
        add_reliance_to("trees")


def test_what_has_no_reliance_is_refused_before_training(toned, tmp_path):
    for overrides, message in [
        ([*ECG, "model=hrv", "reliance=true"], "reliance=true is for sleep"),
        ([*toned, "data.channel=C3-M2", "split=all", "reliance=true"], "needs test subjects"),
        (["reliance=bands"], "Give true or false"),
    ]:
        with pytest.raises(UserError, match=message):
            train(tmp_path, *overrides)
    assert not list(tmp_path.iterdir())


def test_asking_for_it_is_no_departure_from_a_paper():
    assert departures(composed("experiment=humayun_sc", "as_written=true", "reliance=true")) == []


def test_folds_are_pooled_by_their_counts_and_an_absent_stage_has_no_loss(tmp_path):
    run = RunFolder(tmp_path)
    labels = ["W", "N2", "W", "W", "W", "N2"]
    rows = pd.DataFrame({"fold": [0, 0, 1, 1, 1, 1], "label": labels, "predicted": labels})
    write_counts(run.fold(0), {}, {"context": np.array([[0, 1, 0], [0, 1, 0], [0, 0, 0]])})
    write_counts(run.fold(1), {}, {"context": np.array([[3, 0, 0], [0, 0, 1], [0, 0, 0]])})
    pooled = pooled_reliance(run, rows.assign(p_W=0, p_N2=0, p_N3=0))["without"]["context"]
    assert pooled["f1_loss"] == pytest.approx({"W": 1 / 7, "N2": 1 / 2, "N3": np.nan}, nan_ok=True)
    assert pooled["macro_f1_loss"] == pytest.approx((1 / 7 + 1 / 2) / 2)


@pytest.mark.parametrize("rate", [20, 64, 100, 125, 256])
def test_swapping_every_band_gives_the_donor_whole(rate):
    windows = np.random.default_rng(rate).normal(3, 1, (5, 30 * rate)).astype(np.float32)
    donors, swapped = np.roll(np.arange(5), 1), windows
    for band in sleep_bands(rate).values():
        assert band[0] < band[1] <= rate / 2
        swapped = with_band_of(swapped, donors, band, rate)
    np.testing.assert_allclose(swapped, windows[donors], atol=1e-4)


def test_a_slow_drift_does_not_travel_with_a_fast_band():
    windows = np.stack([np.linspace(-200, 200, 3000), np.zeros(3000)]).astype(np.float32)
    swapped = with_band_of(windows, np.array([1, 0]), (12, 16), 100)
    assert np.abs(swapped - windows).max() < 0.1


def test_donors_stay_among_the_tested_and_two_channels_share_them():
    numbers = np.arange(400)
    tested = np.random.default_rng(0).random(400) < 0.6
    donors = draw_donors("night", numbers, tested)
    assert sorted(donors) == list(numbers)
    assert (donors != numbers).all()
    assert (tested[donors] == tested).all()
    assert abs(np.corrcoef(donors, numbers)[0, 1]) < 0.15
    fewer = numbers[5:-5]
    assert np.mean(fewer[draw_donors("night", fewer, tested[fewer])] == donors[fewer]) > 0.97
