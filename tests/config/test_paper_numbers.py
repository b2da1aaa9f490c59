"""Each number that a report gives as a paper's, held to its row and column in that paper."""

import re

import pytest
from helpers import SHARED

from vigilab.config.composing import compose
from vigilab.config.groups import choices_of

WINDOWS = (10, 30, 60)
F1_BY_STAGE = "W_f1 N1_f1 N2_f1 N3_f1 REM_f1"
# Each row is the numbers as one line of the paper prints them, and the place of each in our files.
ROWS = []


def row(printed, experiment, model, variant, keys):
    """Add a row with one column for each key. `variant` is the window's length or the classes."""
    ROWS.append((printed, [(experiment, model, variant, key) for key in keys.split()]))


def row_by_window(printed, experiment, model):
    ROWS.append((printed, [(experiment, model, window, "accuracy") for window in WINDOWS]))


for model, driving, arithmetic in (
    ("raw_tree", "0.487 0.457 0.512", "0.539 0.517 0.490"),
    ("raw_knn", "0.361 0.423 0.451", "0.497 0.511 0.535"),
    ("raw_logistic", "0.447 0.443 0.434", "0.493 0.537 0.508"),
    ("raw_forest", "0.528 0.486 0.523", "0.512 0.505 0.515"),
    ("raw_svm", "0.514 0.533 0.498", "0.483 0.516 0.520"),
):
    row_by_window(driving, "cho_type1", model)
    row_by_window(arithmetic, "cho_type2", model)
for kind, accuracies, *by_window in (
    (
        1,
        "89.38 87.16 79.12",
        "0.938 0.922 0.930 0.854",
        "0.924 0.922 0.949 0.788",
        "0.857 0.901 0.923 0.755",
    ),
    (
        2,
        "61.33 68.38 71.50",
        "0.701 0.602 0.552 0.759",
        "0.766 0.755 0.815 0.665",
        "0.679 0.717 0.760 0.670",
    ),
    (
        3,
        "69.71 72.13 79.50",
        "0.761 0.752 0.787 0.696",
        "0.807 0.815 0.830 0.797",
        "0.835 0.826 0.820 0.845",
    ),
):
    row_by_window(accuracies, f"cho_type{kind}", "stress_cnn")
    for window, printed in zip(WINDOWS, by_window, strict=True):
        row(printed, f"cho_type{kind}", "stress_cnn", window, "auroc f1 sensitivity specificity")

HUMAYUN = "S1_sensitivity balanced_accuracy mean_specificity accuracy subject_accuracy"
row("15.6 58.2 95.6 83.8 80.3", "humayun_rs", "iir_mmd_trees", 6, HUMAYUN)
row("26.4 61.9 94.8 84.3 84.3", "humayun_sc", "iir_mmd_trees", 6, HUMAYUN)
row("43.8 66.5 97.9 88.8 85.5", "humayun_rs", "resnet34", 6, HUMAYUN)
row("43.3 67.9 97.0 90.1 90.0", "humayun_sc", "resnet34", 6, HUMAYUN)
row("91.4", "humayun_sc", "resnet34", 5, "accuracy")

for setting, model, printed in (
    (1, "onemax_cnn", "78.3 70.3 0.69 75.3 32.4 85.4 81.9 76.7"),
    (1, "onemax_cnn_learned", "79.8 72.0 0.72 77.0 33.3 86.8 86.3 76.4"),
    (2, "onemax_cnn", "76.7 68.1 0.68 87.0 32.9 81.0 69.4 70.2"),
    (2, "onemax_cnn_learned", "82.6 74.2 0.76 89.8 33.2 86.7 86.0 75.4"),
):
    row(printed, f"phan_setting{setting}", model, None, f"accuracy macro_f1 kappa {F1_BY_STAGE}")

for name in ("sanghavi", "sanghavi_by_subject"):
    row("0.371 0.943", name, "spectrotemporalnet", None, "loss accuracy")
    row("0.180 0.934", name, "temporalnet", None, "loss accuracy")
    row("0.383 0.939", name, "spectralnet", None, "loss accuracy")
    row(
        "0.83 0.78 0.79",
        name,
        "spectrotemporalnet",
        None,
        "macro_precision balanced_accuracy macro_f1",
    )
    row("0.94 0.94", name, "spectrotemporalnet", None, "weighted_precision weighted_f1")
    for printed, key in zip(
        ("0.99", "0.40", "0.90", "0.88", "0.81"), F1_BY_STAGE.split(), strict=True
    ):
        row(printed, name, "spectrotemporalnet", None, key)

for model, accuracy, macro_f1 in (
    ("cnn_only", "0.695", "0.201"),
    ("gru_seq2seq", "0.671", "0.146"),
    ("cnn_seq2seq", "0.713", "0.202"),
):
    row(accuracy, "lekah", model, None, "one_vs_rest_accuracy")
    row(macro_f1, "lekah", model, None, "macro_f1")
row("84.3 79.7 0.79", "lekah", "sleepeegnet", None, "accuracy macro_f1 kappa")

EXPERIMENTS = sorted(set(choices_of("experiment")) - {"sc_to_st", "starter"})


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_each_stored_number_is_the_one_of_its_row_and_column(experiment):
    stored = {}
    for entry in compose([f"experiment={experiment}"])["paper"]["figures"]:
        when = entry["when"]
        place = (experiment, when["model"], when.get("window_s") or when.get("classes"))
        stored |= {(*place, key): v for key, v in entry.items() if isinstance(v, float)}
    expected = {
        place: number / 100 if number > 1 else number
        for printed, places in ROWS
        for number, place in zip(map(float, printed.split()), places, strict=True)
        if place[0] == experiment
    }
    assert expected
    assert stored == pytest.approx(expected)


@pytest.mark.skipif(not (SHARED / "papers").is_dir(), reason="the papers' texts are absent")
def test_each_row_stands_in_that_order_on_a_line_of_its_paper():
    for printed, ((experiment, model, *_), *_) in ROWS:
        if model == "sleepeegnet":  # its numbers are from Mousavi et al.
            continue
        (path,) = SHARED.glob(f"papers/{experiment.split('_')[0]}-*.txt")
        lines = [re.findall(r"\d+\.\d+", line) for line in path.read_text().splitlines()]
        assert any(holds_in_order(line, printed.split()) for line in lines), printed


def holds_in_order(numbers, wanted):
    remaining = (round(float(number), 3) for number in numbers)
    return all(float(number) in remaining for number in wanted)
