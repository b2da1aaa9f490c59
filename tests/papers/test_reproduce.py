"""`vigilab reproduce` on a small paper of a user's own, with simulated data."""

import shutil

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import write_night
from processes import vigilab
from sklearn import metrics as reference

from vigilab.cli import main
from vigilab.errors import UserError
from vigilab.papers.definition import Cell, Printed, find_paper, read_paper
from vigilab.papers.overrides import UserOverrides
from vigilab.papers.plan import Plan
from vigilab.papers.plots import significant_pairs
from vigilab.papers.tables import Ours
from vigilab.runs.predictions import read_predictions

PAPER = """
name: A <b>paper</b>
mean_over: fold
tables:
  main:
    run: [experiment=cho_type2, split.k=3]
    columns:
      AUROC: {metric: auroc}
      Pooled accuracy: {metric: accuracy, mean_over: null, percent: true}
      Rest against the others: {metric: accuracy, class: rest}
      Validation: {metric: val_accuracy}
    rows:
      =Neighbours:
        run: [model=raw_knn]
        values: {AUROC: 0.700 (0.050), Pooled accuracy: 61.5, Rest against the others: N/A}
      Tree: {run: [model=raw_tree], values: {AUROC: 0.6, Validation: 0.5}}
      Theirs: {quoted: true, values: {AUROC: 0.9}}
  counts:
    run: [split.k=3, model=raw_knn, experiment=cho_type2, data.window_s=10]
    metric: windows
    percent: true
    columns: {Stress: {predicted: stress}}
    rows:
      Rest: {class: rest, values: {Stress: 7}}
  driving:
    metric: auroc
    columns: {AUROC: {}}
    rows:
      Absent: {run: [experiment=cho_type1, model=raw_knn], values: {AUROC: 0.8}}
      Too few: {run: [experiment=cho_type2, model=raw_knn], values: {AUROC: 0.8}}
plots:
  bars: {kind: bars, table: main}
  curves: {kind: roc_pr, runs: {Tree: [experiment=cho_type2, split.k=3, model=raw_tree]}}
  nothing: {kind: confusion, runs: {Absent: [experiment=cho_type1, model=raw_knn]}}
"""
SIMULATED = ["eegmat.corpus=demo_ecg", "eegmat.n_subjects=7", "eegmat.minutes=2"]
KNN = "cho_type2_raw_knn_split.k-3"


def command(folder, *more):
    (folder / "empty").mkdir(exist_ok=True)
    if not (paper := folder / "mine.yaml").exists():
        paper.write_text(PAPER)
    absent = f"drivedb.root={folder / 'empty'}"
    return ["reproduce", str(paper), "--out", str(folder / "out"), *SIMULATED, absent, *more]


def table_of(out, name):
    return pd.read_csv(
        out / f"tables/{name}.csv", index_col=["variant", "row", "column"]
    ).sort_index()


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    finished = vigilab(*command(folder, "--ours"))
    assert finished.returncode == 0, finished.stderr
    (folder / "log.txt").write_text(finished.stderr)
    return folder / "out"


def test_it_first_says_how_many_runs_there_are_and_how_long_they_take(out):
    before = (out.parent / "log.txt").read_text().partition("Training ")[0]
    assert before.startswith("A <b>paper</b>: 8 runs, 0 finished.")
    assert "Runs to train: 4. One after another on the CPU" in before
    assert "they will take about 1 min" in before


def test_a_cell_is_computed_the_papers_way(out):
    rows = read_predictions(out / f"runs/as_written/{KNN}/predictions.csv")
    folds = [fold for _, fold in rows.groupby("fold")]
    aurocs = [reference.roc_auc_score(fold["label"], fold["p_stress"]) for fold in folds]
    accuracies = [reference.accuracy_score(fold["label"], fold["predicted"]) for fold in folds]
    pooled = reference.accuracy_score(rows["label"], rows["predicted"])
    table = table_of(out, "main").loc["as_written", "'=Neighbours"]
    numbers = ["paper", "paper_sd", "ours", "ours_sd", "difference"]
    expected = [0.7, 0.05, np.mean(aurocs), np.std(aurocs, ddof=1), np.mean(aurocs) - 0.7]
    assert table.loc["AUROC", numbers].tolist() == pytest.approx(expected)
    assert table.loc["Pooled accuracy", "difference"] == pytest.approx(pooled - 0.615)
    assert pooled != pytest.approx(np.mean(accuracies))
    assert table.loc["Rest against the others", "ours"] == pytest.approx(np.mean(accuracies))
    assert np.isnan(table.loc["Rest against the others", "difference"])
    confused = reference.confusion_matrix(rows["label"], rows["predicted"])
    assert confused[0, 1] != confused[1, 0]
    assert table_of(out, "counts")[["paper", "ours"]].iloc[0].tolist() == [7, confused[0, 1]]
    assert (
        f"{np.mean(aurocs):.3f} ({np.std(aurocs, ddof=1):.3f})" in (out / "paper.html").read_text()
    )


def test_as_written_flags_its_leak_and_ours_has_none(out):
    table = table_of(out, "main").xs("Tree", level="row")
    assert "model.scaling=all" in table.loc["as_written", "AUROC"]["leaks"]
    assert pd.isna(table.loc["ours", "AUROC"]["leaks"])
    # Only our departures set validation subjects aside.
    assert table.xs("Validation", level="column")["ours"].isna().tolist() == [True, False]
    assert "Leak: model.scaling=all" in (out / "tables/main.tex").read_text()
    assert "overrides: eegmat.corpus=demo_ecg eegmat.n_subjects=7" in table["note"].iloc[0]
    assert "drivedb.root" not in table["note"].iloc[0]


def test_tables_and_plots_share_a_run_however_its_overrides_are_written(out):
    names = sorted(path.name for path in (out / "runs/as_written").iterdir())
    assert names == [KNN, "cho_type2_raw_tree_split.k-3"]


def test_a_row_without_a_result_stays_with_its_reason(out):
    table = table_of(out, "driving").loc["as_written"].droplevel("column")
    assert table["paper"].tolist() == [0.8, 0.8]
    assert table["ours"].isna().all()
    assert "drivedb.root" in table["note"]["Absent"]
    assert "split.k=10 is above the number of subjects, 7" in table["note"]["Too few"]
    assert "quotes this from other work" in table_of(out, "main")["note"]["ours", "Theirs", "AUROC"]
    page = (out / "paper.html").read_text()
    assert "nothing, as written. Not drawn" in page
    assert "<b>paper" not in page
    plots = sorted(path.stem for path in (out / "figures").iterdir())
    assert plots == ["bars", "bars_ours", "curves", "curves_ours"]


@pytest.fixture
def copied(out, tmp_path):
    shutil.copytree(out.parent, tmp_path, dirs_exist_ok=True)
    return tmp_path


def test_it_resumes_keeps_an_edit_and_leaves_nothing_stale(copied):
    out, run = copied / "out", copied / "out/runs/as_written" / KNN
    before = table_of(out, "main").loc[["as_written"]]
    kept = (run / "fold_00/fold.json").stat().st_mtime_ns
    shutil.rmtree(run / "fold_02")
    (out / "tables/main.tex").write_text("my edit")
    main(command(copied))
    assert (run / "fold_00/fold.json").stat().st_mtime_ns == kept
    pd.testing.assert_frame_equal(table_of(out, "main"), before)
    assert (out / "tables/main.tex").read_text() == "my edit"
    assert "Neighbours" in (out / "tables/main.new.tex").read_text()
    assert not (out / "figures/bars_ours.svg").exists()


def test_other_settings_never_show_the_old_runs(copied):
    with pytest.raises(SystemExit, match="seed: 0 there, 1 here"):
        main(command(copied, "seed=1"))
    with pytest.raises(SystemExit, match="holds the tables of A <b>paper"):
        main(["reproduce", "cho", "--out", str(copied / "out")])


def test_quick_stamps_every_table_and_a_launcher_outlives_a_failed_row(tmp_path):
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=1"]
    unstorable = "run: [model=raw_knn, +model.phases.main.estimator.weights=distance]"
    (tmp_path / "mine.yaml").write_text(PAPER.replace("run: [model=raw_knn]", unstorable))
    finished = vigilab(*command(tmp_path, "--quick", *launcher))
    assert finished.returncode == 1
    assert "These runs failed" in finished.stderr
    out = tmp_path / "out"
    table = table_of(out, "main").loc["as_written"]
    assert "cannot be stored" in table.loc["'=Neighbours", "AUROC"]["note"]
    assert table.loc["Tree", "AUROC"]["groups"] == 2
    for name in ("main", "counts", "driving"):
        assert table_of(out, name)["note"].str.startswith("NO RESULT").all()
        assert "NO RESULT" in (out / f"tables/{name}.tex").read_text()
    assert "No result" in next(out.glob("quick/*/*tree*/report.html")).read_text()
    assert not (out / "runs").exists()


def test_a_corpuss_key_goes_wherever_a_run_has_that_corpus():
    typed = ["eegmat.root=/a b,c", "data.drivedb.root=/d", "model.phases.main.epochs=3"]
    user = UserOverrides([*typed, "data.window_s=5", "pretrain.channel=X"], None)
    assert user.added_to(["experiment=cho_type3"])[1:] == [
        *("model.phases.main.epochs=3", "data.window_s=5", "pretrain.channel=X"),
        *("data.root=/a b,c", "pretrain.root=/d"),
    ]
    baseline = ["experiment=cho_type1", "model=raw_svm", "data.window_s=30"]
    assert user.added_to(baseline) == [*baseline, "data.root=/d"]
    user.check_all_used()


def test_the_parts_of_sleep_edf_share_their_folder_and_nothing_else():
    user = UserOverrides(["sleepedf_sc.root=/edf", "sleepedf_sc.channel=Pz-Oz"], None)
    assert user.added_to(["experiment=humayun_rs"])[1:] == ["data.root=/edf"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("eegmat.root=/x", "names no corpus of these runs. Their corpora: sleepedf_sc"),
        ("model.network.widht=3", "suits none of the paper's runs"),
        ("model=vigilnet", "rows name their models"),
        ("sleepedf_sc.trim=wake30", "suits none of the paper's runs"),
        ("seed=0,1", "has several values"),
    ],
)
def test_an_override_that_fits_nothing_is_refused(tmp_path, override, message):
    (path := tmp_path / "one.yaml").write_text(ONE_CELL.replace("sc]", "sc, data.trim=none]"))
    with pytest.raises(UserError, match=message):
        Plan.of(read_paper(path), tmp_path, UserOverrides([override], None))


ONE_CELL = """
name: One
tables:
  first:
    columns: {Kappa: {metric: kappa}}
    rows:
      Ours: {run: [data=sleepedf_sc], values: {Kappa: 0.7}}
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("metric: kappa", "metric: kapa", "rows.Ours, Kappa needs a valid metric. Did you mean"),
        ("{Kappa: 0.7}", "{Kapa: 0.7}", "values has no key 'Kapa'"),
        ("{Kappa: 0.7}", "{Kappa: 0,7}", "values has no key '7'"),
        ("{Kappa: 0.7}", "{Kappa: 0.7, Kappa: 0.8}", "'Kappa' of line 7 is there twice"),
        ("{Kappa: 0.7}", "{Kappa: [0.7]}", "must be one value"),
        ("{Kappa: 0.7}", "{Kappa: '0,7'}", "0,7 has a comma"),
        ("metric: kappa", "metric: windows, predicted: W", "needs the expert's class"),
        ("run: [data=sleepedf_sc], ", "", "has no run"),
        ("[data=sleepedf_sc]", "data=sleepedf_sc", "must be a list"),
        ("first:", "../first:", "cannot name a file"),
        ("name: One", "name: [One", "not valid YAML"),
    ],
)
def test_a_slip_in_a_papers_file_is_named(tmp_path, old, new, message):
    (path := tmp_path / "one.yaml").write_text(ONE_CELL.replace(old, new))
    with pytest.raises(UserError, match=f"one.yaml.*{message}"):
        read_paper(path)


def test_quick_wins_over_a_row_and_the_user_over_quick(tmp_path):
    (path := tmp_path / "one.yaml").write_text(
        ONE_CELL.replace("sc]", "sc, trainer.max_epochs=99]")
    )
    user = UserOverrides(["limit_windows=7"], None)
    (run,) = Plan.of(read_paper(path), tmp_path, user, is_quick=True).runs
    assert (run.config["trainer"]["max_epochs"], run.config["limit_windows"]) == (1, 7)


def test_a_mistyped_class_shows_before_training_and_a_grown_corpus_afterwards(tmp_path, caplog):
    for seed, name in enumerate("abc"):
        write_night(tmp_path / "nights", name, seed=seed)
    row = "data=folder, trainer.max_epochs=1, trainer.limit_train_batches=1"
    paper = ONE_CELL.replace("data=sleepedf_sc", row).replace("kappa}", "f1, class: Rem}")
    (tmp_path / "one.yaml").write_text(paper)
    words = ["reproduce", str(tmp_path / "one.yaml"), "--out", str(tmp_path / "out")]
    main([*words, f"folder.root={tmp_path / 'nights'}"])
    assert "class 'Rem' will stay empty. Did you mean 'REM'" in caplog.text
    write_night(tmp_path / "nights", "d", seed=3)
    with pytest.raises(SystemExit, match="have changed since these runs finished"):
        main([*words, f"folder.root={tmp_path / 'nights'}"])


def test_a_paper_is_found_among_the_users_configs(tmp_path):
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers/mine.yaml").write_text(ONE_CELL, "utf-16")
    assert read_paper(find_paper("mine", tmp_path)).name == "One"
    with pytest.raises(UserError, match="Did you mean 'cho'"):
        find_paper("choo")


@pytest.mark.parametrize(
    ("text", "is_percent", "expected"),
    [
        ("0.490 (0.066)", False, Printed("0.490 (0.066)", 0.49, 0.066)),
        ("89.38", True, Printed("0.8938", 0.8938)),
        ("84.3 \N{PLUS-MINUS SIGN} 1.2%", False, Printed("0.843 (0.012)", 0.843, 0.012)),
        (".37", False, Printed("0.37", 0.37)),
        ("N/A", True, Printed("N/A")),
    ],
)
def test_a_printed_number_keeps_its_digits(text, is_percent, expected):
    assert Printed.of(text, is_percent) == expected


def test_a_bracket_joins_only_bars_that_tukeys_test_tells_apart():
    groups = {"a": [0.5, 0.6, 0.55], "b": [0.52, 0.61, 0.5], "c": [0.9, 0.95, 0.85], "d": []}
    numbers = [Ours(Cell(row, "", Printed("")), None, values) for row, values in groups.items()]
    p_values = scipy.stats.tukey_hsd(*list(groups.values())[:3]).pvalue
    assert significant_pairs(numbers) == [("a", "c", p_values[0, 2]), ("b", "c", p_values[1, 2])]
