"""Seeds as one method, and pairing under other names. The runs are edited copies of a real one."""

import json
import shutil
from functools import reduce

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import yaml
from helpers import ECG, train
from sklearn import metrics as reference

from vigilab.corpora.matching import Matches
from vigilab.corpora.simulated.demo_ecg import DemoEcg
from vigilab.errors import UserError
from vigilab.evaluation.methods import methods_of
from vigilab.evaluation.results import Results
from vigilab.evaluation.uncertainty import subject_weights
from vigilab.reports import compare
from vigilab.reports.comparison import Comparison
from vigilab.reports.page import PlusMinus, Table
from vigilab.runs.folder import RunFolder
from vigilab.runs.predictions import answer_columns, read_predictions, write_predictions

ABSENT = object()
PEOPLE = [f"sim{index:02d}" for index in range(6)]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    settings = [*ECG, "data.n_subjects=6", "split.k=3", "model=raw_knn"]
    return train(tmp_path_factory.mktemp("original"), "experiment=cho_type1", *settings)


@pytest.fixture
def copy(original, tmp_path):
    """Copy the run under other keys, with answers that its name draws, and perhaps fewer people."""

    def copied(name, seed, keys=None, people=PEOPLE, shift=0):
        run = RunFolder(shutil.copytree(original.run.path, tmp_path / name))
        config = run.config()
        for key, value in ({"seed": seed} | (keys or {})).items():
            *path, last = key.split(".")
            group = reduce(dict.__getitem__, path, config)
            group.pop(last) if value is ABSENT else group.update({last: value})
        (run.path / "config.yaml").write_text(yaml.safe_dump(config))
        rng = np.random.default_rng(list(name.encode()))
        for fold in range(3):
            rows = read_predictions(run.fold(fold).predictions())
            rows = rows[rows["subject"].isin(people)].assign(fold=(fold + shift) % 3)
            answers = answer_columns(rng.dirichlet([1, 1], len(rows)), ["rest", "stress"])
            write_predictions(run.fold(fold).predictions(), rows.assign(**answers))
        return Results.gather(run)

    return copied


def edit_json(path, edit):
    content = json.loads(path.read_text())
    edit(content)
    path.write_text(json.dumps(content))


def grouping(*runs):
    methods = methods_of({results.run.path.name: results for results in runs})
    return {name: sorted(method.runs) for name, method in methods.items()}


def accuracies(runs, level):
    tables = [results.predictions for results in runs]
    hits = [(t["label"] == t["predicted"]).groupby(t[level]).mean() for t in tables]
    return pd.concat(hits, axis=1).mean(axis=1)


def test_a_grids_folder_is_ranked_and_tested_by_method(copy, tmp_path):
    a = [copy(f"grid/a_seed-{seed}", seed) for seed in (0, 1, 2)]
    b = [copy(f"grid/b_seed-{seed}", seed, {"batch_size": 7}) for seed in (0, 1)]
    for results in b:
        edit_json(results.run.fold(0).summary, lambda summary: summary.update(parameters=1234))
    copy("grid/b_seed-2", 2, {"batch_size": 7}).run.fold(1).summary.unlink()
    comparison = compare([tmp_path / "grid"], tmp_path / "out", "accuracy")
    tables = {path.stem: pd.read_csv(path) for path in tmp_path.glob("out/tables/*.csv")}
    assert len(comparison.runs) == 5
    assert "b_seed-2 is left out" in comparison.warnings[0]

    ranking = tables["ranking"].set_index("Run")
    assert list(ranking)[:5] == ["Model", "Data", "Accuracy", "95% low", "95% high"]
    assert ranking["Accuracy"].is_monotonic_decreasing
    assert ranking["Seeds"].to_dict() == {"a": 3, "b": 2}
    assert ranking["Parameters"].dropna().to_dict() == {"b": 1234}
    for title, score in {
        "Kappa": reference.cohen_kappa_score,
        "Macro F1": lambda *pair: reference.f1_score(*pair, average="macro"),
        "F1 of rest": lambda *pair: reference.f1_score(*pair, pos_label="rest"),
    }.items():
        values = [score(r.predictions["label"], r.predictions["predicted"]) for r in a]
        mean, sd = np.mean(values), np.std(values, ddof=1)
        assert ranking.loc["a", [title, f"{title} SD"]].tolist() == pytest.approx([mean, sd])
        latex = "".join(path.read_text() for path in tmp_path.glob("out/tables/ranking*.tex"))
        assert rf"{mean:z.3f} $\pm$ {sd:.3f}" in latex
    # Every subject has as many windows, so a resample's accuracy is its subjects' mean.
    ends = np.quantile(subject_weights(6) @ accuracies(a, "subject") / 6, [0.025, 0.975])
    assert ranking.loc["a", ["95% low", "95% high"]].tolist() == pytest.approx(ends)

    (paired,) = tables["paired_tests"].to_dict("records")
    difference = accuracies(a, "subject") - accuracies(b, "subject")
    assert (paired["Subjects"], paired["Mean A - B"]) == (6, pytest.approx(abs(difference.mean())))
    anova = scipy.stats.f_oneway(accuracies(a, "fold"), accuracies(b, "fold"))
    assert tables["anova"]["p"][0] == pytest.approx(anova.pvalue)
    beside = tables["beside_papers"].set_index("Run").loc["a"]
    ours = accuracies(a, "fold").mean()
    numbers = beside[["The paper's", "Ours", "Difference"]].tolist()
    assert numbers == pytest.approx([0.361, ours, ours - 0.361])

    # Seeds alone are never tested against each other, and the earlier tests do not stay.
    assert list(compare([r.run.path for r in a], tmp_path / "out").methods) == ["a"]
    assert not [*tmp_path.glob("out/tables/paired*"), *tmp_path.glob("out/tables/anova*")]


def test_a_folder_without_a_finished_run_is_refused(copy, tmp_path):
    with pytest.raises(UserError, match="no folder in it has one"):
        compare([tmp_path], tmp_path / "out")
    copy("grid/deep/a", 0).run.fold(0).summary.unlink()
    with pytest.raises(UserError, match=r"No run has finished: .*deep"):
        compare([tmp_path / "grid"], tmp_path / "out")


@pytest.mark.parametrize(
    ("keys", "n_methods"),
    [
        ({"split.seed": 1}, 1),
        ({"run_dir": "x", "cache_dir": "y", "num_workers": 3, "data.root": "/moved"}, 1),
        ({"as_written": ABSENT, "split.unit": ABSENT, "data.drop_loose": ABSENT}, 1),
        ({"split.seed": 5}, 2),
        ({"seed": 0}, 2),
        ({"split.val_size": 1}, 2),
        ({"model.scaling": "all"}, 2),
        ({"trainer.max_epochs": 1}, 2),
    ],
)
def test_only_the_seed_and_the_machine_may_differ(copy, keys, n_methods):
    middle = copy("m", 0, {"data.drop_loose": False})
    for name in "az":  # either run may come first
        other = copy(name, 1, {"data.drop_loose": False} | keys)
        assert len(grouping(middle, other)) == n_methods


def test_what_only_looks_alike_stays_apart(copy):
    old, new = copy("a", 0, {"data.drop_loose": ABSENT}), copy("b", 1, {"data.drop_loose": True})
    assert len(grouping(old, new)) == 2
    mine = {"model.network._target_": "mine.Net"}
    assert len(grouping(copy("c", 0, mine), copy("d", 1, mine | {"model.network.gain": 8}))) == 2
    assert len(grouping(copy("e", 1, {"batch_size": 1}), copy("f", 2, {"batch_size": 2}))) == 2
    plain, other_data, other_code = copy("g", 0), copy("h", 1), copy("i", 2)
    edit_json(other_data.run.path / "dataset.json", lambda dataset: dataset.update(digest="x"))
    edit_json(other_code.run.fold(0).summary, lambda summary: summary.update(parameters=9))
    assert len(grouping(plain, other_data, other_code)) == 3


def test_a_grid_over_both_seeds_has_a_method_for_each_split(copy):
    runs = [copy(f"seed-{s}_split.seed-{t}", s, {"split.seed": t}) for s in (0, 1) for t in (0, 1)]
    assert grouping(*runs) == {
        f"split.seed-{t}": [f"seed-{s}_split.seed-{t}" for s in (0, 1)] for t in (0, 1)
    }


def test_a_grid_that_ran_twice_is_two_methods(copy):
    runs = [copy(f"{grid}/seed-{s}", s) for grid, n in (("a", 2), ("b", 3)) for s in range(n)]
    comparison = Comparison.of(runs)
    assert {name: len(m.runs) for name, m in comparison.methods.items()} == {"a": 2, "b": 3}
    assert "have the same settings" in comparison.warnings[0]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["lr-1e-3_seed-1-ab12cd", "lr-1e-3_seed-2-0011ff"], "lr-1e-3"),
        (["tiny-s1", "tiny-s2"], "tiny"),
        (["seed-1", "seed-2"], "raw_knn"),
    ],
)
def test_a_method_is_named_without_its_seeds(copy, names, expected):
    assert list(grouping(copy(names[0], 1), copy(names[1], 2))) == [expected]


def test_seeds_that_test_other_subjects_pair_on_those_of_every_method(copy):
    def method(name, *tests):
        keys = {"model.name": name}
        return [
            copy(f"{name}{seed}", seed, keys | {"split.seed": seed}, people, shift=seed)
            for seed, people in enumerate(tests)
        ]

    a, b = method("a", PEOPLE[:3], PEOPLE[2:5], PEOPLE[4:]), method("b", PEOPLE[:3], PEOPLE[2:5])
    comparison = Comparison.of(a + b, "accuracy")
    ((first, _, subjects, mean, *_),) = comparison.paired[0].rows
    expected = (accuracies(a, "subject") - accuracies(b, "subject")).mean()
    assert (subjects, mean) == (5, pytest.approx(expected if first == "a" else -expected))
    assert "pooled results do not compare" in comparison.warnings[0]

    apart = Comparison.of(b + method("c", PEOPLE[3:]))
    assert not apart.paired
    assert "split.seed" in apart.unpaired_reason


def test_different_folds_are_not_averaged(copy):
    comparison = Comparison.of([copy("a0", 0), copy("a1", 1, shift=1), copy("b", 0, {"loss": "x"})])
    assert comparison.paired
    assert not comparison.over_folds
    assert "there is no ANOVA. split.seed=0" in comparison.warnings[0]


def test_a_folder_with_other_names_pairs_by_person(original, tmp_path):
    (folder := tmp_path / "data").mkdir()
    DemoEcg(name="", n_subjects=6, minutes=2).write(folder)
    # Here the first two are one person.
    rows = [f"{old}-session.edf,{new}" for old, new in zip(PEOPLE, "zzyxwv", strict=True)]
    (folder / "manifest.csv").write_text("\n".join(["file,subject", *rows]))
    data = ["data=folder", f"data.root={folder}", f"data.manifest={folder}/manifest.csv"]
    other = train(tmp_path / "run", *data, "model=hrv", "split=kfold", "split.k=2")
    comparison = Comparison.of([original, other], "accuracy")
    ((_, _, subjects, mean, *_),) = comparison.paired[0].rows
    mine = accuracies([original], "subject")
    expected = accuracies([other], "subject").mean() - np.mean([mine[:2].mean(), *mine[2:]])
    assert (subjects, abs(mean)) == (5, pytest.approx(abs(expected)))
    assert "sim00 and sim01 are one person" in comparison.warnings[0]


def recording(name, signal=None, duration_s=60, channel="EEG"):
    row = {"recording": name, "subject": name, "channel": channel, "duration_s": duration_s}
    return row | {"class_counts": {"W": 2}} | ({"fingerprints": [signal]} if signal else {})


@pytest.mark.parametrize(
    ("left", "right", "expected", "warned"),
    [
        ([("a", "1"), ("b", "2")], [("a", "2"), ("b", "1")], ["b", "a"], False),
        ([("a",), ("b",)], [("pool:b",), ("night/a",)], ["b", "a"], True),
        ([("a", None, 60), ("b", None, 90)], [("x", "1", 90), ("y", "2", 60)], ["b", "a"], True),
        ([("a",), ("b",)], [("x",), ("y",)], ["x", "y"], False),
        ([("a", "1")], [("x", "2")], ["x"], False),
        ([("a", "1")], [("x", "2", 60, "EOG")], ["a"], True),
        ([("a", "1")], [("a", "2")], ["a"], True),
    ],
)
def test_recordings_are_matched_by_the_surest_clue(left, right, expected, warned):
    matches = Matches([[recording(*row) for row in rows] for rows in (left, right)])
    assert [matches.recordings.first((1, row[0]))[1] for row in right] == expected
    assert bool(matches.assumed or matches.other_signals) == warned


def test_a_table_too_wide_for_the_terminal_is_printed_in_parts(capsys):
    cells = [PlusMinus(-index / 100, 0.5) for index in range(1, 31)]
    Table("t", "", ["Run", *"x" * 30], [["name", *cells]]).print()
    printed = capsys.readouterr().out
    assert all(f"-0.{index:02d}0 \N{PLUS-MINUS SIGN} 0.500" in printed for index in range(1, 31))
