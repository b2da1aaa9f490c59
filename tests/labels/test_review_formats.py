"""A review's files and a corrected score say who labelled each window."""

import csv
import math

import openpyxl
import pytest
from helpers import NIGHT, write_edf
from hypothesis import given, settings
from hypothesis import strategies as st
from review_files import write_exports, write_log
from test_labels import windows_of

from vigilab.errors import UserError
from vigilab.labels.decided import decided_stages
from vigilab.labels.file import LabelFile
from vigilab.labels.read import read_stages
from vigilab.signals import describe_signal
from vigilab.signals.recording import Start, Timeline

SIGNAL = Timeline(300)
CLASSES = ["W", "N1", "N2", "N3", "REM"]


def saved_again(path, how):
    """Write a CSV file as a spreadsheet would, and return the new path."""
    rows = list(csv.reader(path.read_text().splitlines()))
    if how == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
        book.save(path := path.with_suffix(".xlsx"))
    elif how != "as written":
        separator, encoding = {"German": (";", "utf-8-sig"), "Unicode": ("\t", "utf-16")}[how]
        with path.open("w", encoding=encoding, newline="") as file:
            writer = csv.writer(file, delimiter=separator, quoting=csv.QUOTE_ALL)
            writer.writerows([cell.replace(".", ",") for cell in row] for row in rows)
    return path


each_saving = pytest.mark.parametrize("how", ["as written", "German", "Unicode", "xlsx"])


@each_saving
@settings(max_examples=8)
@given(decided=st.dictionaries(st.integers(0, 9), st.sampled_from(CLASSES), min_size=1))
def test_a_table_gives_the_night_and_says_whose_each_row_is(tmp_path_factory, how, decided):
    path = saved_again(write_exports(tmp_path_factory.mktemp("x"), "n", NIGHT, decided)[0], how)
    stages = read_stages(path, SIGNAL)
    assert windows_of(stages, 10) == [decided.get(i, stage) for i, stage in enumerate(NIGHT)]
    assert stages.account.model_rows == 10 - len(decided)
    assert stages.account.by_program == bool(stages.notes) == (len(decided) < 10)
    persons = decided_stages(LabelFile(path), SIGNAL)
    assert windows_of(persons, 10) == [decided.get(i, "?") for i in range(10)]
    assert (persons.account.rows, persons.account.labeller) == (10, "reviewer")


@pytest.mark.parametrize(
    ("count", "labeller", "note"),
    [(0, "other program", "nobody"), (3, "partial review", "7 of the 10"), (10, "reviewer", "")],
)
def test_only_a_wholly_reviewed_night_is_a_persons(tmp_path, count, labeller, note):
    table = write_exports(tmp_path, "n", NIGHT, dict.fromkeys(range(count), "N2"))[0]
    stages = read_stages(table, SIGNAL)
    assert stages.account.labeller == labeller
    assert note in "".join(stages.notes)
    assert read_stages(table, SIGNAL, column="model_stage").account.labeller == "other program"


def test_a_models_row_that_was_changed_by_hand_is_a_persons(tmp_path):
    table = write_exports(tmp_path, "n", NIGHT, {0: "UNS"})[0]
    table.write_text(table.read_text().replace("N1,model", "N2,model"))
    assert windows_of(decided_stages(LabelFile(table), SIGNAL), 4) == ["?", "?", "N2", "?"]
    table.write_text(table.read_text().replace("N2,model", "N2,me"))
    with pytest.raises(UserError, match="line 4: labelled_by is 'me'"):
        read_stages(table, SIGNAL)


def test_a_table_of_another_time_is_warned_of(tmp_path):
    table = write_exports(tmp_path, "n", NIGHT, dict(enumerate(NIGHT)))[0]
    table.write_text(table.read_text().replace("\n1,,", "\n1,3/4/2021 23:59,"))
    assert not read_stages(table, Timeline(300, Start(86_390))).notes
    assert "-660 s from the signal's" in read_stages(table, Timeline(300, Start(600))).notes[0]


def test_another_programs_column_of_scorers_is_no_review(tmp_path):
    (path := tmp_path / "n.csv").write_text("onset,stage,labelled_by\n0,W,A\n30,N1,A\n")
    assert read_stages(path, Timeline(60)).account.labeller == "expert"


def test_a_bare_export_is_read_but_is_never_an_experts(tmp_path):
    _, plain, edf = write_exports(tmp_path, "n", NIGHT, {0: "W"})
    for path in (plain, edf.rename(tmp_path / "hypnogram.edf")):
        stages = read_stages(path, SIGNAL)
        assert windows_of(stages, 10) == NIGHT
        assert stages.account.by_program
        with pytest.raises(UserError, match="never taken as labels"):
            decided_stages(LabelFile(path), SIGNAL)


def test_a_log_gives_its_last_decisions_and_only_for_its_own_night(tmp_path):
    night = write_edf(tmp_path / "n.edf")
    write_log(night, tmp_path, {1: "W", 2: "N1", 5: "N3"}, lights_off=45)
    log = write_log(night, tmp_path, {1: "REM", 2: None})
    signal = describe_signal(night).timeline
    for timeline in (signal, Timeline(math.inf)):
        stages = read_stages(log, timeline)
        assert windows_of(stages, 6) == ["?", "REM", "?", "?", "?", "N3"]
        assert (stages.events, stages.notes) == (((45, 0, "Lights off"),), ())
    for other in (Timeline(330, signal.start), Timeline(300, Start(0)), SIGNAL):
        with pytest.raises(UserError, match="review of another recording"):
            read_stages(log, other)


@each_saving
def test_a_score_that_was_corrected_by_hand_is_partly_a_persons(tmp_path, how):
    def account_of(*predicted):
        rows = ["0.9,0.1,", "0.5,0.5,", "0.2,0.8,low_confidence;hum", "0.2,0.8,"]
        lines = [f"{30 * i},{predicted[i]},{row}" for i, row in enumerate(rows)]
        path = tmp_path / "n.csv"
        path.write_text("\n".join(["onset_s,predicted,p_W,p_REM,flags", *lines]))
        return read_stages(saved_again(path, how), Timeline(120)).account

    assert account_of("W", "REM", "?", "R").labeller == "other program"
    account = account_of("N1", "W", "?", "?")
    assert (account.labeller, account.model_rows) == ("partial review", 2)
