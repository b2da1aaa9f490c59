from dataclasses import replace

import mne
import numpy as np
import pytest
from helpers import noise, write_edf

from vigilab import load_model
from vigilab.corpora.base import Source
from vigilab.corpora.folder.corpus import SleepFolder
from vigilab.errors import UserError
from vigilab.scoring.inputs import as_recording
from vigilab.signals.channels import Preferred, is_of_kind, names_other_than_eeg, site_of
from vigilab.signals.formats.mne_raw import from_raw
from vigilab.signals.read import read_recording

ANY_EEG = Preferred(["C4-M1", "C3-M2", "Fpz-Cz"], any_eeg=True)


def night(folder, labels):
    return write_edf(folder / "a.edf", {label: noise(2, seed=i) for i, label in enumerate(labels)})


def assert_is(recording, labels, name, active, reference=None):
    expected = noise(2, seed=labels.index(active))
    if reference:
        expected -= noise(2, seed=labels.index(reference))
    assert recording.channel == name
    np.testing.assert_allclose(recording.samples, expected, atol=0.02)


@pytest.mark.parametrize("wanted", [None, ANY_EEG])
@pytest.mark.parametrize(
    ("labels", "taken"),
    [
        (["F4", "F4 Impedance", "F4-M1", "M1"], ("F4-M1", "F4-M1")),
        (["F4 Impedanz", "M1 Impedanz", "F4", "M2", "M1"], ("F4-M1", "F4", "M1")),
        (["EEG A1-REF", "EEG A2-REF", "EEG O1-REF"], ("O1-M2", "EEG O1-REF", "EEG A2-REF")),
        (["TP9", "TP10", "AF8"], ("AF8-TP9", "AF8", "TP9")),
        (["Fp1", "TP10", "M2"], ("FP1-M2", "Fp1", "M2")),
        (["Cz", "A2"], ("CZ-M2", "Cz", "A2")),
        (["F3-Cz", "M2-Cz"], ("F3-M2", "F3-Cz", "M2-Cz")),
        (["F3", "F3A2"], ("F3A2", "F3A2")),
        (["F4", "M2"], ("F4", "F4")),
        (["F4-M2", "M1"], ("F4-M2", "F4-M2")),
        (["F4-Cz", "M1"], ("F4-Cz", "F4-Cz")),
        (["A1", "A2", "A3", "F4"], ("F4", "F4")),
    ],
)
def test_an_electrode_that_nobody_named_is_read_against_its_mastoid(
    tmp_path, labels, taken, wanted
):
    recording = read_recording(night(tmp_path, labels), wanted)
    assert_is(recording, labels, *taken)
    assert not recording.notes


def test_of_several_sites_one_with_its_mastoid_is_taken(tmp_path):
    labels = ["O1", "F4", "F3", "M2"]
    assert_is(read_recording(path := night(tmp_path, labels), ANY_EEG), labels, "F3-M2", "F3", "M2")
    with pytest.raises(UserError, match="--channel"):
        read_recording(path)


@pytest.mark.parametrize("labels", [["F4", "A1"], ["F4", "EEG F4-A1"], ["PSG_F4", "PSG_M1"]])
def test_a_named_electrode_stays_bare_with_a_note_whose_cure_works(tmp_path, labels):
    recording = read_recording(path := night(tmp_path, labels), labels[0])
    assert_is(recording, labels, labels[0], labels[0])
    (note,) = recording.notes
    cured = read_recording(path, note.split("'")[3])
    np.testing.assert_equal(cured.samples, read_recording(path, ANY_EEG).samples)
    assert cured.channel != labels[0]
    assert not cured.notes


@pytest.mark.parametrize(
    ("trained_on", "taken"), [("F4", ("F4", "F4")), ("C4-M1", ("F4-M1", "F4", "M1"))]
)
def test_a_model_gets_the_electrode_that_it_was_trained_on(tmp_path, trained_on, taken):
    path = night(tmp_path, labels := ["F4", "M1"])
    corpus = SleepFolder(name="folder", root=str(tmp_path))
    corpus.prefer_channels([trained_on])
    card = replace(load_model("starter").card, channels=[trained_on], any_eeg=False)
    for recording in (
        corpus.read_signal(Source("a", "a", path)),
        as_recording(path, card, None, None, ""),
    ):
        assert_is(recording, labels, *taken)
        assert not recording.notes


def test_a_mastoid_that_cannot_be_subtracted_is_noted():
    info = mne.create_info(["F4", "M1"], 100, ["eeg", "misc"])
    recording = from_raw(mne.io.RawArray([noise(2) * 1e-6, noise(2)], info, verbose="error"))
    assert_is(recording, ["F4"], "F4", "F4")
    assert "without 'M1'" in recording.notes[0]


@pytest.mark.parametrize("label", ["F4 Impedance", "EEG C3 Imp.", "C4 kOhm", "EEG Quality"])
def test_an_impedance_is_no_eeg(label):
    assert (is_of_kind(label, "EEG"), site_of(label), names_other_than_eeg(label)) == (
        False,
        "",
        True,
    )
