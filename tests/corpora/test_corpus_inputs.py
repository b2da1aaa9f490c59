"""Each corpus's EOG and EMG, and how `inspect`, `prepare` and the report show them."""

import h5py
import layouts
import numpy as np
import pytest
from helpers import NIGHT, SHARED, composed, dataset_of, needs_shared, noise, write_edf

from vigilab.config import targets
from vigilab.corpora.base import Source
from vigilab.errors import UserError
from vigilab.labels.stages import STAGES
from vigilab.reports.input_lines import recording_input_lines
from vigilab.signals.read import read_recording
from vigilab.workflows.inspect import inspect
from vigilab.workflows.prepare import prepare

ALL = "data.inputs=[eeg,eog,emg]"
TINY = ["data.n_subjects=2", "data.hours=1", "data.nights=2"]


@pytest.mark.parametrize(
    ("name", "labels", "eog", "emg"),
    [
        (
            "sleepedf_sc",
            "EEG Fpz-Cz,EOG horizontal,EMG submental",
            "EOG horizontal",
            "EMG submental",
        ),
        ("ucddb", "RightEye,Lefteye,Left leg,EMG,C3A2", "Lefteye", "EMG"),
        ("slpdb", "ECG,EEG (C4-A1),EOG (right),EMG", "EOG (right)", "EMG"),
        ("hmc", "EEG C4-M1,EMG chin,EOG E2-M2,EOG E1-M2", "EOG E1-M2", "EMG chin"),
        ("cap", "C4-A1,ROC-LOC,DX1-DX2,EMG1-EMG2", "ROC-LOC", "EMG1-EMG2"),
        ("cap", "C4,A1,A2,LOC,ROC,EMG1,EMG2,DX1", "ROC minus LOC", "EMG1 minus EMG2"),
        ("cap", "C4A1,EOG dx,EOG sin,tib dx,milo", "EOG sin", "milo"),
        ("physionet2018", "C3-M2,E1-M2,Chin1-Chin2,ABD", "E1-M2", "Chin1-Chin2"),
        ("boas", "PSG_C4,PSG_EOG,PSG_EMG", "PSG_EOG", "PSG_EMG"),
        ("boas", "PSG_C4,PSG_EOGL,PSG_EOGR,PSG_EMG", "PSG_EOGL minus PSG_EOGR", "PSG_EMG"),
        ("isruc", "ROC-A1,LOC-A2,C3-A2,X3,X2,X1", "LOC-A2", "X1"),
        ("isruc", "E2-M1,E1-M2,C3-M2,25,24", "E1-M2", "24"),
        ("isruc", "ROC,LOC,A1,A2,C3,X1", "LOC minus A2", "X1"),
        ("shhs", "EEG(sec),EMG,EOG(R),EOG(L),EEG", "EOG(L)", "EMG"),
        ("mesa", "EOG-R,EOG-L,EMG,EEG3,Leg", "EOG-L", "EMG"),
    ],
)
def test_a_corpus_reads_its_own_eog_and_emg(tmp_path, name, labels, eog, emg):
    path = layouts.edf(tmp_path / "a.edf", labels.split(","), seconds=5)
    corpus = targets.build(composed(f"data={name}", f"data.root={tmp_path}", ALL)["data"], "data")
    for one, expected in zip(corpus.input_list[1:], (eog, emg), strict=True):
        first, *rest = (read_recording(path, part).samples for part in expected.split(" minus "))
        recording = corpus.read_signal(Source("a", "a", path, channel=corpus.wanted_for(one)))
        np.testing.assert_array_equal(recording.samples, first - sum(rest))
    if name == "isruc":  # a model must not look for X1 in another lab's files
        assert recording.channel == "Chin"


def test_dod_keeps_its_eog_and_emg_in_groups_of_their_own(tmp_path):
    layouts.dod_night(tmp_path / "a.h5", layouts.coded(0, 1, 2, 3, 4), 100)
    with h5py.File(tmp_path / "a.h5", "a") as file:
        for name in ("eog/EOG1", "eog/EOG2", "emg/ECG", "emg/EMG"):
            file[f"signals/{name}"] = layouts.signal(name)
            file[f"signals/{name}"].attrs["fs"] = 100
    (night,) = dataset_of("data=dodh", f"data.root={tmp_path}", ALL).recordings
    assert [signal.channel for signal in night.inputs] == ["C3-M2", "EOG1", "EMG"]
    np.testing.assert_allclose(night.inputs[2].samples(), layouts.signal("emg/EMG"), atol=1e-4)


def test_boas_reads_the_device_that_its_inputs_name(tmp_path):
    layouts.text(tmp_path / "participants.tsv", ["participant_id\tpid", "sub-1\t1"])
    layouts.boas_night(tmp_path, "sub-1", 100)
    root = f"data.root={tmp_path}"
    assert dataset_of("data=boas", root, "data.inputs=[HB_1,HB_2]").channels == ["HB_1", "HB_2"]
    (night,) = dataset_of("data=boas_headband", root, ALL).recordings
    assert [signal and signal.channel for signal in night.inputs] == ["HB_1", None, None]
    with pytest.raises(UserError, match="one device"):
        dataset_of("data=boas_headband", root, "data.inputs=[eeg,PSG_EOG]")


def test_the_demos_eyes_and_chin_tell_the_stage_and_leave_its_eeg_alone():
    plain, joint = dataset_of(*TINY), dataset_of(*TINY, ALL)
    for before, after in zip(plain.recordings, joint.recordings, strict=True):
        assert before.signal.fingerprint == after.inputs[0].fingerprint
        windows, stages = after.windows(), np.array(STAGES[5])[after.labels]
        assert not np.isnan(windows).any()
        eye_speed = np.abs(np.diff(windows[:, 1])).max(axis=1)
        eyes, chin = (
            {stage: np.median(values[stages == stage]) for stage in ("W", "N2", "REM")}
            for values in (eye_speed, windows[:, 2].std(axis=1))
        )
        assert min(eyes["W"], eyes["REM"]) > 2 * eyes["N2"]
        assert chin["W"] > chin["N2"] > 2 * chin["REM"]
    assert dataset_of(*TINY, "data.inputs=[eeg]").listing.sources == plain.listing.sources


@pytest.fixture
def lab(tmp_path):
    """Two nights: a's EOG is flat in two of ten windows, and b has no EOG and an unclear EMG."""
    for name, labels in (("a", ["C4-M1", "E1", "M2", "Chin"]), ("b", ["C4-M1", "EMG1", "EMG2"])):
        signals = {label: layouts.signal(name, label) for label in labels}
        for label in {"E1", "M2"} & set(labels):
            signals[label][:6000] = 0
        write_edf(tmp_path / f"lab/{name}.edf", signals)
        layouts.text(tmp_path / f"lab/{name}.txt", NIGHT)
    return tmp_path / "lab"


def test_inspect_shows_the_channel_of_each_kind(lab):
    a, b = (dict(recording_input_lines(row)) for row in inspect(lab)["per_recording"])
    assert a == {"as EEG": "C4-M1", "as EOG": "E1-M2", "as EMG": "Chin"}
    assert b["as EOG"] == "none"
    assert "'emg:EMG1'" in b["as EMG"]


@pytest.mark.parametrize("has_labels", [True, False])
def test_inspect_shows_each_input_and_its_masked_windows(lab, has_labels):
    if not has_labels:
        (lab / "a.txt").unlink()
    findings = inspect(lab / "a.edf", inputs="eog,eeg,emg:EMG1")
    assert findings["windows"] == 10 * has_labels
    assert [text for _, text in recording_input_lines(findings["per_recording"][0])] == [
        "eog: E1-M2 (100 Hz); masked in 2 of 10 windows (20.0%)",
        "eeg: C4-M1 (100 Hz); masked in 0 of 10 windows (0.0%)",
        "emg:EMG1: none",
    ]


def test_prepare_shows_each_inputs_channels_and_masked_share(lab, tmp_path, capsys):
    prepare(composed("data=folder", f"data.root={lab}", ALL, f"run_dir={tmp_path / 'run'}"))
    line = "Input eog: E1-M2, in 1 of 2 recordings; masked in 12 of 20 windows (60.0%)"
    assert line in capsys.readouterr().out


def test_the_cache_scales_an_envelope_by_the_whole_night(tmp_path):
    tone = np.repeat([1.0, 4.0], 150) + noise(300, 1) / 1000
    write_edf(tmp_path / "a.edf", {"EMG submental": tone}, rate=1)
    layouts.text(tmp_path / "a.txt", NIGHT)
    (night,) = dataset_of("data=folder", f"data.root={tmp_path}", "data.inputs=[emg]").recordings
    assert night.level.scale == pytest.approx(3 / 3.29, abs=0.05)


@needs_shared
def test_inspect_finds_the_real_excerpts_inputs():
    path = SHARED / "data/sleep-edf/SC4012E0-68-windows.edf"
    (row,) = inspect(path, inputs="eeg,eog,emg")["per_recording"]
    assert [(one["channel"], one["masked_windows"]) for one in row["inputs"]] == [
        ("EEG Fpz-Cz", 0),
        ("EOG horizontal", 0),
        ("EMG submental", 0),
    ]
