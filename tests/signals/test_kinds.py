"""Finding the EEG, the EOG and the chin's EMG by the names that labs give them, and their flags."""

import random

import edfio
import mne
import numpy as np
import pytest
import wfdb
from helpers import SHARED, needs_shared, noise, write_edf

from vigilab.errors import UserError
from vigilab.signals.channels import ChannelError, OfKind, UnclearChannelError, read_channel
from vigilab.signals.conditioning import level_of, resample
from vigilab.signals.formats.mne_raw import from_raw
from vigilab.signals.inputs import Input, faults_of_kind
from vigilab.signals.quality import find_faults, flag_windows
from vigilab.signals.read import read_recording
from vigilab.signals.recording import Recording
from vigilab.signals.vote import channel_names

EXCERPT = SHARED / "data/sleep-edf/SC4012E0-68-windows.edf"


def taken(labels, wanted):
    """Return the labels that were read: one, or two of which the second is subtracted."""

    def read(index):
        return Recording(np.eye(len(labels), dtype=np.float32)[index], 100, labels[index])

    weights = read_channel(labels, read, wanted, "EEG", "night.edf").samples
    return " minus ".join(labels[i] for sign in (1, -1) for i in np.flatnonzero(weights == sign))


def in_any_order(labels):
    labels = [*labels.split(","), "C4-M1", "ECG", "Snore", "SpO2"]
    return [random.Random(seed).sample(labels, len(labels)) for seed in range(4)]


EYES = "E1-M2,E2:M1,E1M2,LOC,ROC-LOC,LOCA2,LOC / A2,EOG(L),EOGl,LEOG,HEOG,Lefteye,RightEye,EOG dx"
EYES += ",EOG horizontal,EEG LOC-REF,EEG E1-A2,PSG_EOG,EOG1:A2,L-EOG,Auge links,Eye L,VEOG"
CHINS = "Chin,CHIN1,Chin1-Chin2,EMG submental,EMG1-EMG2,Mentalis,Kinn,EMG menton,EMG,PSG_EMG,LChin"
CHINS += ",EMGchin,ChinEMG,EEG Chin3-Chin2,Submentalis,EMG-REF,Menton,EMG Kinn,EMG MILO,subm"
NEITHER = "Leg,L Leg,LAT,RAT,EMG LAT,EMG-RAT,EMG Tib,EMGtib,PLMl,EMG PLM,DX1-DX2,EMG Bein,LegEMG"
NEITHER += ",EMG arm,EMG FDS,EMG deltoid,EMG masseter,EMG noga,Chin Imp,EOG impedance,E1 kOhm"
NEITHER += ",Machine,Location,Eyes closed,eyegaze_x,E17,Clock,Movement,Comment,Kind,EMG LL,EMG GC"


@pytest.mark.parametrize(("kind", "names"), [("eog", EYES), ("emg", CHINS)])
def test_a_usual_name_is_found_among_names_that_are_not(kind, names):
    others = [name for name in NEITHER.split(",") if name != "E17"]
    for name in names.split(","):
        assert taken(["C4-M1", *others, name], OfKind(kind)) == name
        assert Input.named(name).kind == kind


@pytest.mark.parametrize("kind", ["eog", "emg"])
def test_a_leg_an_arm_or_an_impedance_is_never_taken(kind):
    for name in NEITHER.split(","):
        with pytest.raises(ChannelError, match=f"has no .*{kind}:NAME"):
            taken(["C4-M1", name], OfKind(kind))


@pytest.mark.parametrize(
    ("kind", "labels", "expected"),
    [
        ("eog", "E2-M1,E1-M2,E1-M1,E1", "E1-M2"),
        ("eog", "E1,E2,M1,M2", "E1 minus M2"),
        ("eog", "EEG ROC-REF,EEG A1-REF,EEG A2-REF", "EEG ROC-REF minus EEG A1-REF"),
        ("eog", "EOG(L),EOG(R),A2", "EOG(L) minus A2"),
        ("eog", "E1,M1", "E1"),
        ("eog", "E1-Fpz,M2", "E1-Fpz"),
        ("eog", "LOC,A1,A2,A3", "LOC"),
        ("eog", "VEOG,HEOG,M2", "HEOG"),
        ("eog", "EOG V,EOG2", "EOG2"),
        ("eog", "ROC,LOC,ROC-LOC", "ROC-LOC"),
        ("eog", "RightEye,Lefteye", "Lefteye"),
        ("eog", "EOG dx,EOG sin", "EOG sin"),
        ("emg", "Chin1,Chin2,Chin3", "Chin1 minus Chin2"),
        ("emg", "Chin 1,Chin 2", "Chin 1 minus Chin 2"),
        ("emg", "ChinL,ChinR,ChinZ", "ChinL minus ChinZ"),
        ("emg", "LChin,RChin,CChin", "LChin minus CChin"),
        ("emg", "ChinL,ChinR", "ChinL minus ChinR"),
        ("emg", "Chin1,Chin2,Chin1-Chin2", "Chin1-Chin2"),
        ("emg", "EMG,EMG1,Chin2", "Chin2"),
        ("emg", "EMG1-EMG2,DX1-DX2,SX1-SX2", "EMG1-EMG2"),
        ("emg", "EMG1-EMG2,EMG1,EMG2", "EMG1-EMG2"),
        ("emg", "EMG1,EMG2,EMG3,L Leg,R Leg", "EMG1 minus EMG2"),
        ("emg", "EMG,EMG L,EMG R", "EMG"),
        ("emg", "EMG+,EMG-", "EMG+ minus EMG-"),
        ("eeg", "EEG Chin1,EEG LOC-M2,EEG Pz-Oz", "C4-M1"),
    ],
)
def test_the_choice_does_not_hang_on_the_order(kind, labels, expected):
    assert {taken(order, OfKind(kind)) for order in in_any_order(labels)} == {expected}


@pytest.mark.parametrize(
    "labels", ["EMG1,EMG2,EMG3", "EMG L,EMG R", "EMG,EMG2", "EMG,EMG", "EMG-R"]
)
def test_what_may_be_a_leg_is_refused_and_the_cure_works(labels):
    labels = ["C4-M1", "EOG 1", *labels.split(",")]
    with pytest.raises(UnclearChannelError, match=r"night\.edf.*data\.inputs") as caught:
        taken(labels, OfKind("emg"))
    cure = Input.named(str(caught.value).split("'")[-2])
    assert (cure.kind, taken(labels, cure.name)) == ("emg", labels[2])


def test_a_nets_electrodes_are_no_eyes():
    net = [f"E{number}" for number in range(1, 129)]
    for names in ((), ("E1",)):
        with pytest.raises(ChannelError, match="no EOG"):
            taken(net, OfKind("eog", names))
    assert taken([*net, "EOG"], OfKind("eog")) == "EOG"
    assert taken(net, OfKind("eeg", ["E2"])) == "E2"


def test_another_labs_name_does_not_take_another_signal():
    assert taken(["EMG1", "EMG2", "Chin"], OfKind("emg", ["EMG1-EMG2"])) == "Chin"
    assert taken(["ECG L", "LOC"], OfKind("eog", ["EOG L"])) == "LOC"
    assert taken(["EMG 1", "C3"], OfKind("eeg", ["EEG 1"])) == "C3"
    assert taken(["C3", "Leg", "EMG"], OfKind("emg", ["2"])) == "EMG"
    assert taken(["E1-M2", "E2-M1"], OfKind("eog", ["E2-A1"])) == "E2-M1"
    for lone in ("ECG", "EMG LAT", "EEG Chin"):
        with pytest.raises(ChannelError, match="no EEG"):
            taken([lone], OfKind("eeg"))


@pytest.mark.parametrize(
    ("kind", "labels", "name"),
    [
        ("eog", ["EEG E1-REF", "EEG A2-REF"], "E1-M2"),
        ("eog", ["EOG(L)", "A2"], "EOG(L)-M2"),
        ("emg", ["Chin 1", "Chin 2"], "Chin 1-Chin 2"),
        ("emg", ["Chin1", "Chin2"], "CHIN1-CHIN2"),
    ],
)
def test_a_derived_channels_name_reads_it_again(tmp_path, kind, labels, name):
    signals = {label: noise(10, seed=seed) for seed, label in enumerate(labels)}
    path = write_edf(tmp_path / "a.edf", signals)
    recording = read_recording(path, OfKind(kind))
    assert recording.channel == name
    assert read_recording(path, name).fingerprint == recording.fingerprint


def test_stated_types_count(tmp_path):
    types = {"LAT": "emg", "Fp1": "eog", "EXG3": "emg", "O1": "eeg"}
    info = mne.create_info(list(types), 100, list(types.values()))
    raw = mne.io.RawArray(np.ones((4, 100)), info, verbose="error")
    kinds = ("eeg", "eog", "emg")
    assert [from_raw(raw, OfKind(kind)).channel for kind in kinds] == ["O1", "Fp1", "EXG3"]
    sensors = {"EMG1": "EMG.Tibialis-Leg.Left", "X2": "EOG", "EMG2": "EMG.Submental", "C3": ""}
    sensors["X9"] = "EEG/EOG/EMG cup"
    signals = [
        edfio.EdfSignal(noise(9), 100, label=a, transducer_type=b) for a, b in sensors.items()
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    channels = [read_recording(tmp_path / "a.edf", OfKind(kind)).channel for kind in kinds]
    assert channels == ["C3", "X2", "EMG2"]


@pytest.mark.parametrize("name", ["a.edf", "a.hea", "a.csv", "a_raw.fif"])
def test_every_format_finds_each_kind(tmp_path, name):
    labels = ["Leg", "Chin", "LOC", "C3"]
    values = np.column_stack([noise(30, seed=seed) for seed in range(4)])
    if name == "a.edf":
        write_edf(tmp_path / name, dict(zip(labels, values.T, strict=True)))
    elif name == "a.hea":
        wfdb.wrsamp("a", 100, ["uV"] * 4, labels, values, fmt=["16"] * 4, write_dir=tmp_path)
    elif name == "a.csv":
        rows = np.column_stack([np.arange(3000) / 100, values])
        np.savetxt(
            tmp_path / name, rows, "%.3f", ",", header=",".join(["time", *labels]), comments=""
        )
    else:
        raw = mne.io.RawArray(values.T / 1e6, mne.create_info(labels, 100, "eeg"), verbose="error")
        raw.save(tmp_path / name, verbose="error")
    for kind, column in (("emg", 1), ("eog", 2), ("eeg", 3)):
        samples = read_recording(tmp_path / name, OfKind(kind)).samples
        np.testing.assert_allclose(samples, values[:, column], atol=0.01)


def test_an_npz_files_one_channel_is_no_eog(tmp_path):
    np.savez(tmp_path / "a.npz", x=noise(60).reshape(2, -1), y=[0, 0], fs=100)
    assert read_recording(tmp_path / "a.npz", OfKind("eeg")).duration_s == 60
    with pytest.raises(ChannelError, match="no EOG"):
        read_recording(tmp_path / "a.npz", OfKind("eog"))


def test_a_vote_is_of_like_channels():
    for like in ("C3-M2,C4-M1", "E1-M2,E2-M1", "HB_1,C3", "E1,E2,E36", "2,LOC", "eog:X1,LOC"):
        assert channel_names(like, "--channels") == like.split(",")
    for mixed in ("Fpz-Cz,EMG submental", "C3,LOC", "LOC,Chin", "C3,ECG", "HB_1,LAT", "C3,EMG#4"):
        with pytest.raises(UserError, match="use --inputs eeg"):
            channel_names(mixed, "--channels")
    with pytest.raises(UserError, match=r"'C4-M1' and 'E1-M2'.*data\.inputs="):
        channel_names(["C4-M1", "E1-M2", "Chin"], "data.channels")


def flagged(samples, rate, kind):
    recording = Recording(np.asarray(samples, np.float32), rate, kind, "uV")
    onsets_s = np.arange(recording.duration_s // 30) * 30
    flags = flag_windows(faults_of_kind(find_faults(recording), kind), onsets_s, 30)
    return np.flatnonzero(np.any(list(flags.values()), axis=0)).tolist()


def test_bursts_at_the_limit_and_a_quiet_chin_are_sound_and_a_lasting_fault_is_not():
    emg = np.round(noise(600) / 4)
    emg[:12_000] = np.round(noise(120) / 100)  # atonia, at a resolution of 1 µV
    emg[15_000:15_500] *= 50
    emg[30_000:36_000] *= 50
    emg[45_000:48_000] = 0
    emg = emg.clip(-31, 31)
    assert flagged(emg, 100, "emg") == [10, 11, 15]
    assert {0, 1, 2, 3, 5} < set(flagged(emg, 100, "eeg"))


def test_a_coarse_envelope_is_flat_only_where_it_is_dead():
    envelope = np.round(3 + noise(1200, 1) / 60)
    envelope[300:390], envelope[900:1050] = 1, 0
    assert flagged(envelope, 1, "emg") == [30, 31, 32, 33, 34]
    assert flagged(np.repeat(envelope, 10), 10, "emg") == [30, 31, 32, 33, 34]


@pytest.mark.parametrize("gain", [1, 1e-6])
def test_an_envelope_is_scaled_by_its_spread_over_the_night(gain):
    tones = np.repeat([3.4, 3.4, 3.4, 1.5, 0.4], 600)
    envelope = Recording(((tones + noise(3000, 1) / 400) * gain).astype(np.float32), 1, "EMG")
    samples = resample(envelope, 100)
    scaled = level_of(samples, 100, 1).apply(samples).reshape(5, -1)
    assert scaled.mean(axis=1) == pytest.approx([0, 0, 0, -2, -3.1], abs=0.1)


@needs_shared
def test_real_eyes_and_a_real_envelope_are_sound_on_a_poorer_amplifier_too():
    eog, emg = (read_recording(EXCERPT, OfKind(kind)) for kind in ("eog", "emg"))
    assert (eog.channel, emg.channel) == ("EOG horizontal", "EMG submental")
    assert flagged(eog.samples, 100, "eog") == flagged(emg.samples, 1, "emg") == []
    narrow = eog.samples.clip(-125, 125)
    assert [len(flagged(narrow, 100, kind)) for kind in ("eog", "eeg")] == [0, 11]
    assert flagged(np.round(emg.samples), 1, "emg") == []
