"""Channels' kinds, as `score`, `inspect` and training meet them."""

import edfio
import numpy as np
import pytest
from helpers import NIGHT, folder, noise

import vigilab
from vigilab.errors import UserError
from vigilab.scoring.channel import Channel
from vigilab.scoring.models import as_model
from vigilab.signals.read import read_recording
from vigilab.workflows.inspect import inspect_and_print


@pytest.fixture
def night(tmp_path):
    tone = np.repeat([10.0, 40.0], 150) + noise(300, 1) / 100
    signals = [
        edfio.EdfSignal(noise(300), 100, label="Fpz-Cz", physical_dimension="uV"),
        edfio.EdfSignal(tone, 1, label="EMG submental", physical_dimension="uV"),
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    (tmp_path / "a.txt").write_text("\n".join(NIGHT))
    return tmp_path / "a.edf"


def test_an_emg_that_is_given_by_its_number_does_not_vote(night):
    with pytest.raises(UserError, match=r"'EMG submental'.*--inputs"):
        vigilab.score(night, channels="1,2")
    with pytest.raises(UserError, match=r"'EMG submental'.*data\.inputs"):
        folder(night.parent, "data.channels=[1,2]")


def test_score_scales_an_envelope_as_training_does(night):
    (cached,) = folder(night.parent, "data.inputs=[emg]").recordings
    channel = Channel(as_model("starter", "cpu"), read_recording(night, 2), "a", 0, False)
    # The starter keeps microvolts if a signal's spread is an EEG's, as the whole envelope's is.
    np.testing.assert_allclose(channel.windows, cached.windows() - cached.level.centre, atol=1e-3)


def test_inspect_prints_the_channel_of_each_kind(night, capsys):
    inspect_and_print(night)
    assert "as EMG    EMG submental" in capsys.readouterr().out
