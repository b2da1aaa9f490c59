"""Spellings of stages, files of one stage a line, annotations, and labels as windows."""

import datetime

import numpy as np
import pytest
from helpers import NIGHT, write_edf
from hypothesis import given
from hypothesis import strategies as st

from vigilab.errors import UserError
from vigilab.labels.account import Account
from vigilab.labels.intervals import Interval, Intervals
from vigilab.labels.read import read_stages
from vigilab.labels.stages import STAGES, classes_of_stages, parse_stage
from vigilab.labels.states import STATES
from vigilab.signals.formats.edf import read_edf
from vigilab.signals.recording import Start, Timeline

FIVE_MINUTES = Timeline(300)


def windows_of(intervals, n=10, offset_s=0):
    """Return the names of the first `n` windows of 30 s, among five classes and "?"."""
    intervals = intervals.renamed(classes_of_stages(intervals.names, 5, ""))
    return [(*STAGES[5], "?")[i] for i in intervals.to_windows(STAGES[5], n, 30, offset_s)]


@pytest.mark.parametrize(
    ("text", "stage"),
    [
        ("Sleep stage W", "W"),
        ("wake", "W"),
        ("SLEEP-S0", "W"),
        ("Stage 2 sleep|2", "N2"),
        ("nrem3", "N3"),
        ("Sleep stage 4", "S4"),
        ("Sleep stage R", "REM"),
        ("REM sleep", "REM"),
        ("Sleep stage ?", "?"),
        ("Movement time", "?"),
        ("4", None),
        ("Lights off", None),
        ("Sleep", None),
        ("Stage", None),
    ],
)
def test_spellings(text, stage):
    assert parse_stage(text) == stage


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\n\n"])
def test_a_stage_a_line_however_saved(tmp_path, encoding, newline):
    lines = ["Nuit de Zoé", "Stage", *(f" {stage.lower()} " for stage in NIGHT), "", ""]
    (tmp_path / "a.txt").write_bytes(newline.join(lines).encode(encoding))
    assert windows_of(read_stages(tmp_path / "a.txt", FIVE_MINUTES)) == NIGHT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("W\nN1\nN7\n", "line 3: 'N7'"),
        ("W\n\nN1\n", "line 2 is empty"),
        ("", "empty"),
        ("0\n4\n5\n", "data.stage_codes"),
        ("W\n" * 300, "label_s=1"),
        ("Wx\n" + "W\n" * 9, "line 1: 'Wx'"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, cause):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(UserError, match=cause):
        read_stages(tmp_path / "a.txt", FIVE_MINUTES)


@pytest.mark.parametrize(
    ("title", "codes", "expected"),
    [
        ("", "aasm", "REM"),
        ("", "rk", "N3"),
        ("", {0: "W", "4": "N2"}, "N2"),
        ("# 0: Wake, 4: REM\n", None, "REM"),
    ],
)
def test_numbers_follow_the_mapping(tmp_path, title, codes, expected):
    (tmp_path / "a.txt").write_text(title + "0\n4.000e+00\n")
    assert windows_of(read_stages(tmp_path / "a.txt", Timeline(60), codes), 2) == ["W", expected]


@pytest.mark.parametrize("count", [7, 13])
def test_a_wrong_length_is_reported_not_stretched(tmp_path, count):
    (tmp_path / "a.txt").write_text("N2\n" * count)
    stages = read_stages(tmp_path / "a.txt", FIVE_MINUTES)
    assert f"{count} labels" in stages.notes[0]
    assert windows_of(stages) == (["N2"] * count + ["?"] * 3)[:10]


def test_late_start_gap_and_overrun(tmp_path):
    annotations = [
        (60, 60, "Sleep stage W"),
        (70, 5, "Arousal"),
        (150, 90, "Sleep stage 2"),
        (160, 4, "Artefact"),
        (240, 9000, "Sleep stage ?"),
    ]
    path = write_edf(tmp_path / "a.edf", annotations=annotations)
    stages = read_stages(path, read_edf(path).timeline)
    assert windows_of(stages) == ["?", "?", "W", "W", "?", "N2", "N2", "N2", "?", "?"]
    assert stages.notes == ("a.edf leaves 90 s of the signal without a label",)


@pytest.mark.parametrize("day", [5, 4, 20], ids=["right", "a day off", "unrelated"])
def test_a_separate_scoring_is_placed_by_its_clock(tmp_path, day):
    signal = read_edf(write_edf(tmp_path / "a.edf")).timeline
    start = {"starttime": datetime.time(0, 1), "date": datetime.date(2020, 3, day)}
    path = write_edf(tmp_path / "h.edf", {}, annotations=[(0, 60, "N2")], **start)
    assert windows_of(read_stages(path, signal)) == ["?"] * 6 + ["N2", "N2", "?", "?"]


def test_an_anonymised_scoring_starts_with_the_signal(tmp_path):
    signal = read_edf(write_edf(tmp_path / "a.edf")).timeline
    start = {"starttime": datetime.time(0), "date": datetime.date(1985, 1, 1)}
    path = write_edf(tmp_path / "h.edf", {}, annotations=[(0, 60, "N2")], **start)
    assert windows_of(read_stages(path, signal))[:3] == ["N2", "N2", "?"]


def test_windows_follow_labels_that_start_off_the_grid():
    intervals = Intervals.in_a_row(NIGHT, 30).shifted(12.5)
    assert intervals.grid_offset_s(30) == 12.5
    assert windows_of(intervals, offset_s=12.5) == NIGHT


@given(
    st.lists(
        st.tuples(st.integers(-30, 300), st.integers(1, 120), st.sampled_from(["W", "N2", "?"])),
        max_size=8,
    )
)
def test_a_window_has_the_stage_of_most_of_its_seconds(items):
    seconds = [
        {label for onset, length, label in items if onset <= t < onset + length} for t in range(300)
    ]
    stages, states = [], []
    for window in np.array(seconds).reshape(10, 30):
        names = [min(second, default="?") for second in window]
        # Of equals, "?" comes first and then the earliest.
        most = max(["?", *names], key=names.count)
        stages.append("?" if any(len(second) > 1 for second in window) else most)
        states.append(stages[-1] if names.count(most) == 30 else "?")
    intervals = Intervals(tuple(Interval(*item) for item in items))
    assert windows_of(intervals) == stages
    as_states = intervals.renamed({"W": "rest", "N2": "stress", "?": "?"})
    assert [("W", "N2", "?")[i] for i in as_states.to_windows(STATES, 10, 30)] == states


def in_turn(*parts):
    """Lay (label, seconds) pairs end to end, with an empty account."""
    ends_s = np.cumsum([seconds for _, seconds in parts]).tolist()
    items = [Interval(end - s, s, label) for (label, s), end in zip(parts, ends_s, strict=True)]
    return Intervals(tuple(items), account=Account(file="a", format="a table"))


@pytest.mark.parametrize(
    ("parts", "expected", "n_mixed"),
    [
        ([("W", 4), ("N1", 26)], "N1", 1),
        ([("N2", 15), ("W", 15)], "N2", 1),
        ([("W", 15), ("N2", 15)], "W", 1),
        ([("REM", 10), ("W", 10), ("N1", 10)], "REM", 1),
        ([("N2", 8), ("W", 14), ("N2", 8)], "N2", 1),
        ([("N2", 12), ("S3", 9), ("S4", 9)], "N3", 1),
        ([("S3", 15), ("S4", 15)], "N3", 0),
        ([("N2", 16), ("?", 14)], "N2", 1),
        ([("N2", 15), ("?", 15)], "?", 0),
        ([("N2", 15)], "?", 0),
        ([("W", 0.4), ("N1", 29.3), ("N2", 30)], "N1", 0),
    ],
)
def test_a_mixed_window_takes_its_largest_stage_and_is_counted(parts, expected, n_mixed):
    labels = in_turn(*parts)
    labels = labels.renamed(classes_of_stages(labels.names, 5, ""))
    (window,), account = labels.windows_and_account(STAGES[5], 1, 30)
    assert ((*STAGES[5], "?")[window], account.mixed_windows) == (expected, n_mixed)
    assert len(account.assumed) == n_mixed


def test_epochs_of_20_s_fill_every_window():
    labels = Intervals.in_a_row(["W", "N1", "N1", "N2", "N2", "N3", "REM", "W", "W"], 20)
    assert labels.grid_offset_s(30) == 0
    assert windows_of(labels, 6) == ["W", "N1", "N2", "N3", "REM", "W"]


def test_a_scoring_by_the_second_does_not_move_the_windows():
    assert in_turn(("W", 47), ("N1", 22), ("N2", 400), ("W", 31)).grid_offset_s(30) == 0
    assert in_turn(("W", 17), ("N1", 60), ("N2", 390), ("W", 31)).grid_offset_s(30) == 17


def test_labels_without_a_class_give_unscored_windows():
    assert in_turn(("?", 60)).to_windows([], 2, 30).tolist() == [-1, -1]


def test_rounded_rows_are_no_conflict():
    rows = (Interval(0, 30.4, "W"), Interval(30, 30, "N1"), Interval(59.6, 20.7, "N2"))
    assert windows_of(Intervals((*rows, Interval(80, 10, "W"))), 3) == ["W", "N1", "N2"]


def test_a_clock_time_just_before_the_start_is_not_tomorrow():
    assert Start(30).seconds_until(0, 30_000) == -30
    assert Start(16 * 3600).seconds_until(1800, 80_000) == 8.5 * 3600


def test_n3_cannot_become_six_classes():
    with pytest.raises(UserError, match="classes=5"):
        classes_of_stages({"W", "N3"}, 6, "a.txt")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_a_long_wide_text_without_a_byte_order_mark(tmp_path, encoding):
    (tmp_path / "a.txt").write_bytes("\n".join(NIGHT * 30).encode(encoding))
    assert windows_of(read_stages(tmp_path / "a.txt", Timeline(9000)), 300) == NIGHT * 30
