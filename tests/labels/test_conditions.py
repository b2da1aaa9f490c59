"""An experiment's conditions under their own names, and mapped to rest and stress."""

import edfio
import numpy as np
import pytest

from vigilab.corpora import Source
from vigilab.corpora.folder.corpus import open_folder
from vigilab.errors import UserError
from vigilab.heart.read import read_beats
from vigilab.labels.conditions import read_conditions, rest_among
from vigilab.labels.states import read_states
from vigilab.signals.recording import Start, Timeline

SIGNAL = Timeline(900, Start(10 * 3600))
EXPECTED = [(0, 300, "Sitting"), (300, 300, "Maths 2"), (600, 300, "R")]
TABLE = "onset,duration,label\n0,300,Sitting\n300,300,Maths 2\n600,300,R\n"


def conditions_in(tmp_path, text, name="ann.csv", **settings):
    (tmp_path / name).write_text(text)
    return list(read_conditions(tmp_path / name, SIGNAL, "ann", **settings).items)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "Phase;Start (min);End (min)\nSitting;0;5\nMaths 2;5;10\nR;10;15\n",
        "time,marker\n10:00:00,Sitting\n10:05:00,Maths 2\n10:10:00,R\n",
        "name,start,stop\nSitting,0,300\nMaths 2,300,600\nR,600,900\n",
        "onset\tduration\ttrial_type\n0\t300\tSitting\n300\t300\tMaths 2\n600\t300\tR\n",
        "recording,onset,end,task\nbob,0,9,x\n"
        "ann.txt,0,300,Sitting\nann,300,600,Maths 2\nANN,600,900,R",
        "subject,onset,end,task\nbob,0,9,x\nann,0,300,Sitting\nann,300,600,Maths 2\nann,600,900,R",
    ],
)
def test_tables_keep_the_users_names(tmp_path, text):
    assert conditions_in(tmp_path, text) == EXPECTED


def test_markers_that_end_a_condition_leave_the_time_unscored(tmp_path):
    text = "time,event\n0,rest start\n200,rest end\n300,stop signal\n800,End\n"
    expected = [(0, 200, "rest"), (200, 100, "?"), (300, 500, "stop signal"), (800, 100, "?")]
    assert conditions_in(tmp_path, text) == expected


def test_edf_annotations_are_conditions(tmp_path):
    notes = [edfio.EdfAnnotation(*row) for row in [*EXPECTED, (10, None, "cough")]]
    edfio.Edf([edfio.EdfSignal(np.zeros(900), 1)], annotations=notes).write(tmp_path / "ann.edf")
    conditions = read_conditions(tmp_path / "ann.edf", Timeline(900), "ann")
    assert list(conditions.items) == EXPECTED
    assert "cough" in conditions.notes[0]


def test_numbered_conditions_keep_their_numbers_or_are_renamed(tmp_path):
    text = "onset,duration,condition\n0,300,1\n300,600,2\n"
    assert [item.label for item in conditions_in(tmp_path, text)] == ["1", "2"]
    renamed = conditions_in(tmp_path, text, stage_codes="1:Rest,2:?")
    assert [item.label for item in renamed] == ["Rest", "?"]


def test_sleep_scorings_give_five_stages(tmp_path):
    words = ["Wake", "S1", "S2", "S4", "R", "MT"] * 5
    table = "".join(f"{30 * i},30,{word}\n" for i, word in enumerate(words))
    for text in ("\n".join(words), f"onset,duration,label\n{table}"):
        stages = [item.label for item in conditions_in(tmp_path, text)]
        assert stages == ["W", "N1", "N2", "N3", "REM", "?"] * 5


def test_one_npz_gives_beats_and_stages(tmp_path):
    path = tmp_path / "night.npz"
    np.savez(path, beat_s=[1.0, 2, 3], beat_type=list("NVN"), stage=[0, -1, 4], duration_s=90)
    beats = read_beats(path)
    assert (beats.duration_s, beats.is_odd.tolist()) == (90, [False, True, False])
    stages = read_conditions(path, beats.timeline, "night").items
    assert stages == ((0, 30, "W"), (30, 30, "?"), (60, 30, "REM"))


@pytest.mark.parametrize(
    ("names", "rest"),
    [
        (["maths", "Sitting"], "Sitting"),
        (["rest", "Baseline", "task"], "Baseline"),
        (["Rest (eyes open)", "post rest", "stroop"], "Rest (eyes open)"),
        (["N2", "W", "REM"], "W"),
        (["rest 1", "rest 2", "task"], None),
        (["forest", "city"], None),
    ],
)
def test_rest_among(names, rest):
    assert rest_among(names) == rest


def test_own_conditions_are_mapped_to_states(tmp_path):
    path = tmp_path / "ann.csv"
    path.write_text(TABLE)
    with pytest.raises(UserError, match=r"data\.stage_codes .*'Sitting:stress'"):
        read_states(path, SIGNAL, "ann")
    for codes in (
        "sitting:rest,maths 2:stress,R:?",
        {"Sitting": "rest", "Maths_2": "stress", "r": "?"},
    ):
        states = read_states(path, SIGNAL, "ann", codes=codes)
        assert [item.label for item in states.items] == ["rest", "stress", "?"]
    folder = open_folder("stress", name="folder", root=str(tmp_path), stage_codes=codes)
    assert folder.read_labels(Source("ann", "ann", path, path), SIGNAL) == states
    with pytest.raises(UserError, match="rest, stress or"):
        open_folder("stress", name="folder", root=str(tmp_path), stage_codes="maths:hard")
