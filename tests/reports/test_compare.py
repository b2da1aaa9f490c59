import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import ECG, train
from random_results import random_predictions
from sklearn import metrics as reference

from vigilab.cli import main
from vigilab.evaluation.significance import holm, paired_tests
from vigilab.evaluation.uncertainty import intervals_of, percentile_interval, resampled_figures
from vigilab.reports.export import as_latex
from vigilab.reports.page import Table

pytestmark = pytest.mark.draws_plots


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    data = [*ECG, "data.n_subjects=8", "split=kfold", "split.k=3"]
    found = {
        name: train(folder / name, *data, f"model={name}")
        for name in ("raw_knn", "hrv", "raw_logistic")
    }
    return found | {"longer": train(folder / "longer", *data, "model=hrv", "data.window_s=30")}


def compared(runs, names, out):
    main(["compare", *(str(runs[name].run.path) for name in names), "--out", str(out)])
    return {path.stem: pd.read_csv(path) for path in (out / "tables").glob("*.csv")}


def aurocs(results, level):
    groups = results.predictions.groupby(level)
    return np.array(
        [reference.roc_auc_score(rows["label"], rows["p_stress"]) for _, rows in groups]
    )


def test_ranking_and_tests_equal_scipys(runs, tmp_path):
    tables = compared(runs, ["raw_knn", "hrv", "raw_logistic"], tmp_path)
    order = tables["ranking"]["Run"].tolist()
    assert order[0] == "hrv"
    folds = [aurocs(runs[name], "fold") for name in order]
    assert tables["anova"]["p"][0] == pytest.approx(scipy.stats.f_oneway(*folds).pvalue)
    assert tables["tukey"]["p"][1] == pytest.approx(scipy.stats.tukey_hsd(*folds).pvalue[0, 2])
    subjects = [aurocs(runs[name], "subject") for name in order[:2]]
    assert tables["paired_tests"]["p"][0] == pytest.approx(scipy.stats.wilcoxon(*subjects).pvalue)
    assert (tables["paired_tests"]["p (Holm)"] >= tables["paired_tests"]["p"]).all()


def test_runs_on_other_windows_are_not_paired(runs, tmp_path, capsys):
    tables = compared(runs, ["hrv", "longer"], tmp_path)
    assert "paired_tests" not in tables
    assert "anova" in tables
    assert "No paired tests" in capsys.readouterr().out


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_a_resample_is_the_figure_of_those_subjects_windows():
    table = random_predictions(0, 90, ["rest", "stress"], "abc").round(1)
    drawn = pd.concat([table[table["subject"] == subject] for subject in "aac"])
    figures = resampled_figures(table, np.array([[2, 0, 1]]))
    truth = drawn["label"] == "stress"
    assert figures["kappa"] == pytest.approx(
        reference.cohen_kappa_score(drawn["label"], drawn["predicted"])
    )
    assert figures["auroc"] == pytest.approx(reference.roc_auc_score(truth, drawn["p_stress"]))
    assert figures["average_precision"] == pytest.approx(
        reference.average_precision_score(truth, drawn["p_stress"])
    )


def test_intervals_count_subjects_not_windows():
    table = random_predictions(0, 2000, subjects="abcd")
    table["predicted"] = table["predicted"].where(table["subject"] < "c", table["label"])
    low, high = intervals_of(table)["accuracy"]
    assert low < 0.3 < 0.9 < high
    assert intervals_of(table[table["subject"] == "a"]) == {}


def test_latex_keeps_text_as_text():
    text = as_latex(Table("t", "50% & more", ["a_b"], [[r"\input{x}"]]), "")
    assert all(part in text for part in (r"50\% \& more", r"a\_b", r"\textbackslash{}input\{x\}"))


def test_an_interval_holds_the_middle_95_in_100():
    assert percentile_interval(np.append(np.arange(1001.0), np.nan)) == pytest.approx([25, 975])


@pytest.mark.parametrize(("subjects", "pairs"), [(1, 0), (2, 1)])
def test_two_subjects_are_enough_to_pair(subjects, pairs):
    scores = {"a": pd.Series([0.5, 0.7][:subjects]), "b": pd.Series([0.4, 0.4][:subjects])}
    assert len(paired_tests(scores)) == pairs
