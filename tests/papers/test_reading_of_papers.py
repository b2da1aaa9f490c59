"""The models against the papers' texts, and the settings that a reproduction needs."""

import copy
import gzip
import json

import numpy as np
import pytest
import torch
from helpers import ECG, ROOT, SLEEP, SMALL, composed, network_of

import vigilab
from vigilab.config import targets
from vigilab.config.keys import flattened
from vigilab.config.paper import departures
from vigilab.data.dataset import prepare_for_config
from vigilab.networks.base import Shape
from vigilab.networks.stress_cnn import StressCnn
from vigilab.runs.resume import changes_from, with_defaults_of
from vigilab.training.duration import Stopwatch
from vigilab.training.job import Job


@pytest.mark.parametrize("frozen_dropout", [False, True])
def test_frozen_stages_keep_their_variables_with_or_without_dropout(tmp_path, frozen_dropout):
    source = vigilab.save(vigilab.build(*ECG, "model=stress_cnn")[0], tmp_path / "model")
    transfer = [f"init_from={source}", "retrain_from=stage8", f"frozen_dropout={frozen_dropout}"]
    network = vigilab.build(*ECG, "model=stress_cnn", *transfer)[0].network
    before, windows = copy.deepcopy(network.stage7.state_dict()), torch.randn(4, 2560)
    assert torch.equal(network.maps(windows)[7], network.maps(windows)[7]) != frozen_dropout
    torch.testing.assert_close(network.stage7.state_dict(), before)


def test_the_stress_cnn_takes_the_sizes_that_the_paper_searched():
    network = StressCnn(Shape(2, 256, 10), stages=3, kernel=4, filters=5)
    shapes = [tuple(x.shape[1:]) for x in network.maps(torch.randn(2, 2560))]
    assert shapes == [(1, 2560), (10, 1280), (10, 640), (20, 320)]
    assert network.stage2.strided.kernel_size == (4,)
    assert network(torch.randn(2, 1, 2560)).shape == (2, 1, 2)


def test_the_autoencoder_decodes_the_whole_sequence_in_one_call():
    network, encoded, given = network_of("cnn_autoencoder").eval(), [], []
    network.encoder.register_forward_hook(lambda _, __, output: encoded.append(output[0]))
    network.decoder.register_forward_pre_hook(lambda _, inputs: given.append(inputs))
    network(torch.randn(1, 4, SLEEP.n_samples))
    ((steps,),) = given
    assert steps.shape == (1, 4, 128)
    assert torch.equal(steps, encoded[0])


def test_a_swapped_corpus_keeps_its_channel_rate_and_subjects_among_the_departures():
    own = ["data=folder", "data.root=/x", "data.channel=C4", "data.rate=128", "data.subjects=[a]"]
    config = composed("experiment=lekah", "as_written=true", *own)
    listed = {departure.key: departure[1:] for departure in departures(config)}
    assert listed["data.channel"] == ("Fpz-Cz", "C4")
    assert listed["data.rate"] == ("100", "128")
    assert listed["data.subjects"] == ("[SC00,SC01,SC02,SC03,SC04]", "[a]")


# The configs that release 4a773f6 composed for these commands.
BEGUN = json.loads(gzip.decompress((ROOT / "tests/stored/as_written_configs.json.gz").read_bytes()))


@pytest.mark.parametrize("command", BEGUN)
def test_a_run_goes_on_under_the_reading_of_its_paper_with_which_it_began(command):
    stored, config = BEGUN[command], composed(*command.split())
    assert changes_from(stored, config) == []
    resumed = with_defaults_of(stored, config)
    assert not resumed["frozen_dropout"]
    assert not resumed["data"].get("first_night")
    began = {key: value for key, value in flattened(stored["model"]) if "_target_" not in key}
    assert began.items() <= dict(flattened(resumed["model"])).items()


def test_a_users_change_to_such_a_key_is_still_refused():
    command = "experiment=lekah model=gru_seq2seq as_written=true"
    changed = composed(*command.split(), "model.network.layers=3")
    assert changes_from(BEGUN[command], changed) == ["model.network.layers: 10 there, 3 here"]


@pytest.mark.parametrize("limit", [1, 7, 40, 1000])
def test_limit_windows_keeps_true_labels_from_all_over_a_recording(limit):
    config = composed(*SMALL)
    whole, thinned = (
        prepare_for_config(targets.build(config["data"], "data"), config | keys)
        .recordings[0]
        .labels
        for keys in ({}, {"limit_windows": limit})
    )
    kept = np.flatnonzero(thinned >= 0)
    assert len(kept) == min(limit, (whole >= 0).sum())
    assert np.array_equal(thinned[kept], whole[kept])
    assert limit == 1 or kept[-1] > len(whole) / 2


def test_the_estimate_counts_epochs_folds_and_limits():
    stopwatch = Stopwatch()

    def seconds(*overrides, n_folds=1):
        job = Job.from_config(composed(*ECG, "model=stress_cnn", "batch_size=2", *overrides))
        return stopwatch.seconds(job, job.folds * n_folds) - stopwatch.seconds(job, [])

    one, two, three = (seconds(f"trainer.max_epochs={n}") for n in (1, 2, 3))
    assert three - two == pytest.approx(two - one)
    assert two > one
    assert seconds("trainer.max_epochs=2", n_folds=3) == pytest.approx(3 * two)
    assert seconds("trainer.max_epochs=2", "trainer.limit_train_batches=1") < two
