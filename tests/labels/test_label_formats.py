"""One night's labels in every format, all of which must give the same windows."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from helpers import NIGHT, SHARED, dataset_of, needs_shared, noise
from test_labels import windows_of

from vigilab.errors import UserError
from vigilab.labels.read import read_stages
from vigilab.signals.read import read_recording
from vigilab.signals.recording import Start, Timeline

START = datetime.datetime(2020, 3, 4, 23, 58)
SIGNAL = Timeline(300, Start.at(START.time(), START.date()))
RK = {"W": 0, "N1": 1, "N2": 2, "N3": 4, "REM": 5}
FORMATS = SHARED / "data" / "formats"


def rows(template, stages=NIGHT):
    """Fill in a template once for each window, and return the lines as one text."""
    lines = []
    for index, stage in enumerate(stages):
        elapsed = datetime.timedelta(seconds=30 * index)
        fields = {
            "n": index + 1,
            "s": 30 * index,
            "end": 30 * index + 30,
            "min": index / 2,
            "stage": stage,
            "code": RK[stage],
            "clock": START + elapsed,
            "next": START + elapsed + datetime.timedelta(seconds=30),
            "elapsed": elapsed,
            "rem": {"W": "S0", "N1": "S1", "N2": "S2", "N3": "S3"}.get(stage, stage),
        }
        lines.append(template.format(**fields) + "\n")
    return "".join(lines)


TEXTS = {
    "onsets.csv": "onset,duration,stage\n" + rows("{s},30,{stage}"),
    "title.csv": "Sleep stages, scored on Monday\nPatient;Zoë\n\nSTAGE;Start (s);End (s)\n"
    + rows("{stage};{s},0;{end},0"),
    "minutes.tsv": "Time [min]\tSleep stage\n" + rows("{min}\t{stage}"),
    "epochs.csv": "Epoch,Stage\n" + rows('{n},"{stage}"'),
    "clock.csv": "Time,Stage\n" + rows("{clock:%H:%M:%S},{stage}"),
    "twelve_hours.csv": "Start time,End time,Stage\n"
    + rows("{clock:%I:%M:%S %p},{next:%I:%M:%S %p},{stage}"),
    "dates.csv": "timestamp,stage\n" + rows("{clock:%Y-%m-%dT%H:%M:%S},{stage}"),
    "local_dates.csv": "Time;Stage\n" + rows("{clock:%d.%m.%Y %H:%M:%S};{stage}"),
    "elapsed.csv": "Time,Stage\n" + rows("{elapsed},{stage}"),
    "backwards.csv": "Time,Stage\n"
    + "".join(rows("{clock:%H:%M:%S},{stage}").splitlines(True)[::-1]),
    "changes.csv": "onset,stage\n0,W\n60,N1\n90,N2\n150,N3\n210,R\n270,W\n",
    "bare_onsets.csv": rows("{s},30,{stage}"),
    "bare_ends.txt": rows("{s} {end} {stage}"),
    "bare_epochs.txt": rows("{n}\t{stage}"),
    "one_row.csv": ",".join(NIGHT),
    "pandas.csv": ",stage\n" + rows("{n},{stage}"),
    "mne.txt": "# MNE-Annotations\n# onset, duration, description\n"
    + rows("{s},30.0,Sleep stage {stage}"),
    "legend.csv": "# 0=W, 1=N1, 2=N2, 4=N3, 5=REM\nonset,stage\n" + rows("{s},{code}"),
    "bids_events.tsv": "onset\tduration\ttrial_type\tvalue\n5\tn/a\tLights off\t9\n"
    + rows("{s}\t30\t{stage}\t{code}"),
    "two headers and units.csv": "Position,Stages\nonset,stage\n(s),-\n" + rows("{s},{stage}"),
    "remlogic.txt": "RemLogic Event Export\n\nEvents Included:\nSLEEP-S0\n\n"
    "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\n"
    + "S3\t23.58.40\tMCAP-A1\t70\n"
    + rows("{rem}\t{clock:%H.%M.%S}\tSLEEP-{rem}\t30"),
    "nsrr.xml": '<?xml version="1.0" encoding="UTF-8"?>'
    "<PSGAnnotation><ScoredEvents><ScoredEvent><EventType/>"
    "<EventConcept>Recording Start "
    "Time</EventConcept><Start>0</Start><Duration>300</Duration></ScoredEvent>"
    + rows(
        "<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{stage}|{code}</EventConcept><Start>{s}.0</Start><Duration>30.0</Duration></ScoredEvent>"
    )
    + "</ScoredEvents></PSGAnnotation>",
    "profusion.xml": "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>"
    + rows("<SleepStage>{code}</SleepStage>")
    + "</SleepStages></CMPStudyConfig>",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", TEXTS)
def test_text_formats(tmp_path, name, encoding):
    (tmp_path / name).write_text(
        TEXTS[name], encoding, newline="\n" if encoding == "utf-8" else "\r\n"
    )
    stages = read_stages(tmp_path / name, SIGNAL)
    assert (windows_of(stages), stages.notes) == (NIGHT, ())


@pytest.mark.parametrize(
    "cell",
    [lambda t: t, lambda t: t.time(), lambda t: t - START, lambda t: (t - START).seconds, None],
)
def test_workbooks(tmp_path, cell):
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    sheet.append(["Night 1"])
    sheet.append(["Time", "Stage"] if cell else ["Stage"])
    for index, stage in enumerate(NIGHT):
        sheet.append(
            [cell(START + datetime.timedelta(seconds=30 * index)), stage] if cell else [stage]
        )
    book.save(tmp_path / "a.xlsx")
    assert windows_of(read_stages(tmp_path / "a.xlsx", SIGNAL)) == NIGHT


@pytest.mark.parametrize(
    ("cell", "form"),
    [
        (lambda t: t, "dd/mm/yyyy hh:mm:ss"),
        (lambda t: t.time(), "hh:mm:ss"),
        (lambda t: (t - START).seconds, "0.00"),
    ],
)
def test_old_workbooks(tmp_path, cell, form):
    book = xlwt.Workbook()
    hidden, sheet = book.add_sheet("hidden"), book.add_sheet("night")
    hidden.visibility = 1
    for index, stage in enumerate(["Stage", *NIGHT]):
        time = cell(START + datetime.timedelta(seconds=30 * index - 30)) if index else "Time"
        for page, word in ((hidden, "W" if index else stage), (sheet, stage)):
            page.write(index, 0, time, xlwt.easyxf(num_format_str=form))
            page.write(index, 1, word)
    book.save(tmp_path / "a.xls")
    assert windows_of(read_stages(tmp_path / "a.xls", SIGNAL)) == NIGHT


def test_an_old_workbooks_error_is_no_stage_and_its_suffix_may_be_on_text(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("night")
    sheet.write(0, 0, 2)
    sheet.row(1).set_cell_error(0, "#NULL!")  # stored as 0
    book.save(tmp_path / "a.xls")
    with pytest.raises(UserError, match="line 2: '#NULL!'"):
        read_stages(tmp_path / "a.xls", SIGNAL, "aasm")
    (tmp_path / "a.xls").write_text("\n".join(NIGHT))
    assert windows_of(read_stages(tmp_path / "a.xls", SIGNAL)) == NIGHT


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "onset,stage_1,stage_2\n0,W,W\n30,N1,N2\n", "stage_column"),
        ("a.csv", "onset,stage\n0,W\n30,N1\n6o,N2\n", "line 4: '6o'"),
        ("a.csv", "onset,stage\n0,W\n30,N9\n", "line 3: 'N9'"),
        ("a.csv", "onset,stage\n0,0\n30,4\n", "stage_codes"),
        ("a.csv", "onset,stage\n9000,W\n9030,N1\n", "outside the signal"),
        ("a.csv", "onset,end,stage\n30,0,W\n", "ends before"),
        ("a.csv", "Tijd,stage\n60,W\n90,N1\n", "Name a column"),
        ("a.csv", "onset,stage\n0,W\n#VALUE!,N1\n60,N2\n", "line 3: '#VALUE!'"),
        ("a.txt", "W\n#REF!\nN1\n", "line 2: '#REF!'"),
        ("a.csv", "onset,duration\n0,30\n30,30\n", "no stages beside"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "XML"),
        ("a.xlsx", "not a workbook", "workbook"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(UserError, match=cause):
        read_stages(tmp_path / name, SIGNAL)


def test_clock_times_need_the_signals_start(tmp_path):
    (tmp_path / "a.csv").write_text(TEXTS["clock.csv"])
    with pytest.raises(UserError, match="start time is unknown"):
        read_stages(tmp_path / "a.csv", Timeline(300))


def test_npz_nights_load_without_their_pickles(tmp_path):
    x = noise(300).reshape(10, 3000, 1)
    y = [["W", "N1", "N2", "N3", "REM"].index(stage) for stage in NIGHT]
    for night in (1, 2):
        np.savez(
            tmp_path / f"SC400{night}E0.npz",
            x=x * night,
            y=y,
            fs=100.0,
            ch_label="EEG Fpz-Cz",
            header_raw={"a": 1},
        )
    dataset = dataset_of("data=folder", f"data.root={tmp_path}")
    assert (dataset.subjects, dataset.channels) == (["SC00"], ["EEG Fpz-Cz"])
    assert dataset.recordings[0].labels.tolist() == y
    np.testing.assert_allclose(dataset.recordings[0].windows(), x[..., 0], rtol=1e-6)


def test_an_npz_that_is_pickled_or_claims_terabytes_is_refused(tmp_path):
    np.savez(tmp_path / "pickled.npz", x=np.array([[None, None]]), fs=100)
    np.savez(tmp_path / "huge.npz", fs=100)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**9, 3000)}
    )
    with zipfile.ZipFile(tmp_path / "huge.npz", "a") as archive:
        archive.writestr("x.npy", header.getvalue())
    for name in ("pickled.npz", "huge.npz"):
        with pytest.raises(UserError, match="is pickled, or claims"):
            read_recording(tmp_path / name)


def real_rows(name, separator="\t"):
    return [line.split(separator) for line in (FORMATS / name).read_text().splitlines()]


@needs_shared
def test_the_real_remlogic_export():
    expected = [
        row[3][6:]
        for row in real_rows("cap-brux1-remlogic.txt")
        if len(row) > 3 and row[3].startswith("SLEEP-")
    ]
    names = {"S0": "W", "S1": "N1", "S2": "N2", "S3": "N3", "S4": "N3", "REM": "REM"}
    stages = read_stages(
        FORMATS / "cap-brux1-remlogic.txt", Timeline(40_000, Start(22 * 3600 + 18 * 60 - 43))
    )
    assert stages.items[0].onset_s == 60
    assert [s for s in windows_of(stages, 1300) if s != "?"] == [
        names[s] for s in expected if s in names
    ]


@needs_shared
def test_the_real_bids_events_and_yasa_hypnogram():
    name = "sub-1_task-Sleep_acq-psg_events.tsv"
    five = ["W", "N1", "N2", "N3", "REM", *"????"]
    body = real_rows(name)[1:]
    signal = Timeline(30 * len(body))
    with pytest.raises(UserError, match="stage_codes"):
        read_stages(FORMATS / name, signal)
    for column, index in ((None, 5), ("stage_ai", 6)):
        stages = read_stages(FORMATS / name, signal, "aasm", column=column)
        assert windows_of(stages, len(body)) == [five[int(row[index])] for row in body]
    telemetry = read_stages(
        FORMATS / "sub-telemetry04_ses-night1_task-sleep_events.tsv", Timeline(31_160)
    )
    assert windows_of(telemetry, 32)[24:] == ["?", *["N1"] * 6, "N2"]
    name = "data_full_6hrs_100Hz_hypno_30s.txt"
    expected = [five[int(code)] for code in np.loadtxt(FORMATS / name)]
    assert windows_of(read_stages(FORMATS / name, Timeline(6 * 3600)), 720) == expected
