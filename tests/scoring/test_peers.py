"""YASA and GSSC as models, against what each of them answers by itself."""

import fractions
import importlib.metadata
import importlib.util
import json
import shutil

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import torch
from helpers import SHARED, needs_shared, noise, write_edf, write_night

from vigilab.cli import main
from vigilab.errors import UserError
from vigilab.networks.saved.card import STARTER_FOLDER
from vigilab.scoring import open_model, score
from vigilab.scoring.evaluate import evaluate
from vigilab.scoring.gssc import load_network, networks
from vigilab.signals.inputs import Input

pytestmark = [
    pytest.mark.skipif(
        not all(map(importlib.util.find_spec, ("yasa", "gssc"))),
        reason="needs the peers and gssc extras",
    ),
    pytest.mark.filterwarnings("ignore"),
]

STAGES = np.array(["W", "N1", "N2", "N3", "REM"])
EXCERPT = SHARED / "data/sleep-edf/SC4012E0-68-windows.edf"
NIGHT = SHARED / "data/ucddb/night/ucddb018.edf"
EEG, EOG, EMG = "EEG Fpz-Cz", "EOG horizontal", "Chin"


def raw_of(signals, rate=100):
    volts = np.array(list(signals.values())) * 1e-6
    return mne.io.RawArray(volts, mne.create_info(list(signals), rate, "eeg"), verbose="error")


def excerpt(step=1):
    """Every so many windows of the real EEG and EOG, and a made-up EMG: the real one has 1 Hz."""
    edf = edfio.read_edf(EXCERPT)
    signals = {name: edf.get_signal(name).data for name in (EEG, EOG)}
    signals[EMG] = noise(68 * 30) / 5 * np.repeat(np.linspace(2, 0.2, 68), 3000)
    return {name: signal.reshape(68, -1)[::step].ravel() for name, signal in signals.items()}


def taking(name, *kinds):
    return open_model(name).taking([Input.named(kind) for kind in kinds])


def answer(model, *signals):
    return model.probabilities([0], np.stack(signals, axis=1).squeeze().astype(np.float32), None)


def by_gssc(signals, rate, eeg, eog):
    from gssc.infer import EEGInfer

    # With one more sample, GSSC keeps the last window.
    raw = raw_of({name: np.append(signal, signal[-1]) for name, signal in signals.items()}, rate)
    stages, _ = EEGInfer(*networks(), use_cuda=False, chunk_n=32).mne_infer(raw, eeg=eeg, eog=eog)
    return STAGES[stages].tolist()


def by_yasa(signals, **names):
    import yasa

    table = yasa.SleepStaging(raw_of(signals), EEG, **names).predict().proba
    return table[["WAKE", "N1", "N2", "N3", "REM"]].to_numpy()


@needs_shared
def test_gssc_stages_a_real_night_as_by_itself_at_the_files_rate_and_like_the_expert():
    samples = edfio.read_edf(NIGHT).signals[0].data.reshape(-1, 30 * 128)
    labels = np.array(NIGHT.with_suffix(".txt").read_text().split())
    rows = (np.arange(len(labels)) % 15 == 0) | (labels == "REM")
    scored = score("gssc", samples[rows].ravel(), rate=128)
    differs = np.array(scored.predicted) != by_gssc({"C3": samples[rows].ravel()}, 128, ["C3"], [])
    second, first = np.sort(scored.probabilities)[:, -2:].T
    assert differs.sum() <= 1
    assert np.all((first - second)[differs] < 0.05)  # resampling may tip a near tie
    np.testing.assert_allclose(scored.probabilities.sum(axis=1), 1, atol=1e-5)
    for stage in ("W", "N2", "N3", "REM"):  # which holds the order of the classes
        assert np.mean(np.array(scored.predicted)[labels[rows] == stage] == stage) > 0.5


@needs_shared
def test_gssc_takes_the_surest_of_eeg_eog_and_both_as_by_itself():
    signals = excerpt(3)
    both, eeg, eog = (
        score("gssc", raw_of(signals), inputs=inputs) for inputs in ("eog,eeg", "eeg", "eog")
    )
    assert both.predicted == by_gssc(signals, 100, [EEG], [EOG])
    assert eog.predicted == by_gssc(signals, 100, [], [EOG])
    assert eeg.predicted != both.predicted != eog.predicted
    surest_alone = np.maximum(eeg.probabilities.max(axis=1), eog.probabilities.max(axis=1))
    gains = both.probabilities.max(axis=1) - surest_alone
    assert (gains.min(), gains.max() > 0) == (0, True)
    assert len({scored.model.digest for scored in (both, eeg, eog)}) == 3


@needs_shared
@pytest.mark.parametrize("kinds", [["eog"], ["emg"], ["emg", "eog"]])
def test_yasa_reads_the_eog_and_emg_as_by_itself(kinds):
    signals = excerpt()
    expected = by_yasa(signals, **{f"{k}_name": {"eog": EOG, "emg": EMG}[k] for k in kinds})
    scored = score("yasa", raw_of(signals), inputs=[*kinds, "eeg"])
    np.testing.assert_allclose(scored.probabilities, expected, atol=0.02)


@needs_shared
def test_yasa_does_without_an_emg_of_1_hz_in_score_and_evaluate(tmp_path):
    scored = score("yasa", EXCERPT, inputs="eeg,eog,emg")
    np.testing.assert_allclose(scored.probabilities, by_yasa(excerpt(), eog_name=EOG), atol=0.02)
    assert "the input emg is masked: 'EMG submental' has 1 Hz" in " ".join(scored.warnings)

    (root := tmp_path / "nights").mkdir()
    shutil.copy(EXCERPT, root / "a.edf")
    (root / "a.txt").write_text("\n".join(pd.read_csv(EXCERPT.with_suffix(".csv"))["stage"]))
    data = ["data=folder", f"data.root={root}", "data.inputs=[emg,eog,eeg]"]
    results = evaluate("yasa", [*data, f"run_dir={tmp_path / 'run'}"])
    assert results.predictions["predicted"].tolist() == scored.predicted
    assert not list((tmp_path / "run").rglob("*inputs_*"))


@needs_shared
def test_a_masked_window_is_answered_from_the_inputs_that_it_has():
    eeg, eog = (excerpt()[name].reshape(68, -1) for name in (EEG, EOG))
    alone, joint = open_model("yasa"), taking("yasa", "eeg", "eog")
    has_eog = np.arange(68) % 5 > 0
    masked = answer(joint, eeg, np.where(has_eog[:, None], eog, np.nan))
    np.testing.assert_array_equal(masked[~has_eog], answer(alone, eeg)[~has_eog])
    np.testing.assert_array_equal(masked[has_eog], answer(joint, eeg[has_eog], eog[has_eog]))
    scarce = answer(joint, eeg, np.where(has_eog[:, None], np.nan, eog))
    np.testing.assert_array_equal(scarce, answer(alone, eeg))

    # YASA has no answer without the EEG.
    gap = answer(joint, np.where((np.arange(68) == 5)[:, None], np.nan, eeg), eog)
    np.testing.assert_allclose(gap[5], 0.15 + (gap[4] + gap[6]) / 8, atol=1e-6)

    has_eeg = np.arange(8) > 2
    eeg, eog = np.where(has_eeg[:, None], eeg[:8], np.nan), eog[:8]
    np.testing.assert_array_equal(
        answer(taking("gssc", "eeg", "eog"), eeg, eog)[~has_eeg],
        answer(taking("gssc", "eog"), eog)[~has_eeg],
    )


@pytest.mark.parametrize("name", ["yasa", "gssc"])
def test_one_window_an_absent_eog_and_a_flat_signal_are_answered_in_silence(name, capfd, caplog):
    model, raw = open_model(name), raw_of({"C4-M1": noise(30)})
    caplog.clear()
    capfd.readouterr()  # opening gssc tells of its licence
    scored = score(model, raw, inputs="eeg,eog")
    np.testing.assert_array_equal(scored.probabilities, score(model, raw).probabilities)
    assert scored.probabilities.max() > 0.21
    assert "the input eog is masked" in " ".join(scored.warnings)
    assert np.allclose(model.probabilities([0], np.zeros((2, 3000), np.float32), None).sum(1), 1)
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")


@needs_shared
def test_yasas_eog_does_not_stand_in_for_a_flat_eeg(tmp_path):
    signals = {name: signal for name, signal in excerpt(step=3).items() if name != EMG}
    signals[EEG][5 * 3000 : 6 * 3000] = 0
    night = write_edf(tmp_path / "nights/a.edf", signals)
    night.with_suffix(".txt").write_text("N2\n" * 23)
    scored = score("yasa", night, inputs="eeg,eog")
    assert np.flatnonzero(scored.flags["flat"]).tolist() == [5]
    corpus = ["data=folder", f"data.root={night.parent}", "data.inputs=[eeg,eog]"]
    tested = evaluate("yasa", [*corpus, f"run_dir={tmp_path / 'run'}"]).predictions
    np.testing.assert_allclose(tested.filter(regex="^p_"), scored.probabilities, atol=1e-3)


def test_inputs_that_a_peer_cannot_read_are_refused():
    raw = raw_of({"E1-M2": noise(60), "Chin": noise(60, seed=1)})
    with pytest.raises(UserError, match=r"without an EEG\. Add eeg"):
        score("yasa", raw, inputs="eog,emg")
    with pytest.raises(UserError, match="without an EEG, and this recording's is absent"):
        score("yasa", raw, inputs="eeg,eog")
    assert list(score("gssc", raw, inputs="eeg,eog").votes) == ["E1-M2"]
    with pytest.raises(UserError, match="names emg, and the model takes only eeg, eog"):
        score("gssc", raw, inputs="emg")
    with pytest.raises(UserError, match="gssc runs only on the CPU"):
        open_model("gssc", device="cuda")


def test_evaluate_tests_each_subset_of_gssc_and_flags_a_corpus_that_it_learnt_from(tmp_path):
    (root := tmp_path / "nights").mkdir()
    signals = [
        edfio.EdfSignal(noise(90, seed=seed), 100, label=label, physical_dimension="uV")
        for seed, label in enumerate(["C4-M1", "E1-M2"])
    ]
    edfio.Edf(signals).write(root / "a.edf")
    (root / "a.txt").write_text("W\nN2\nREM\n")
    data = ["data=folder", f"data.root={root}", "data.name=shhs", "data.inputs=[eeg,eog]"]
    fold = evaluate("gssc", [*data, f"run_dir={tmp_path / 'run'}"]).run.fold(0)
    summary = json.loads(fold.summary.read_text())
    assert summary["leaks"] == ["GSSC was trained on nights of shhs, and they cannot be told apart"]
    assert list(summary["subsets"]) == ["eeg", "eog"]
    corpora = ["hmc", "mesa", "shhs"]
    assert [len(open_model(m).leaks_on(corpora)) for m in ("starter", "gssc", "yasa")] == [0, 1, 2]


def test_a_batch_in_two_processes_tells_of_the_licence_once(tmp_path, capfd):
    # The second is too short to stage, which spares one process the import of torch.
    nights = write_night(tmp_path, "a"), write_edf(tmp_path / "b.edf", {"EEG": noise(10)})
    with pytest.raises(SystemExit, match="1 of 2 files"):
        main(["score", "gssc", *map(str, nights), "--jobs=2", "--no-report", f"--out={tmp_path}/o"])
    printed = "".join(capfd.readouterr())
    assert (printed.count("AGPL"), printed.count("CUDA")) == (1, 0)
    assert "AGPL" in json.loads((tmp_path / "o/a.json").read_text())["model"]["about"]


def test_weights_that_name_another_class_are_refused(tmp_path):
    network = torch.nn.Linear(1, 1)
    torch.save(network, tmp_path / "net.pt")
    assert load_network(tmp_path / "net.pt").weight == network.weight
    network.extra = fractions.Fraction(1, 2)
    torch.save(network, tmp_path / "net.pt")
    with pytest.raises(UserError, match="holds more than GSSC's network"):
        load_network(tmp_path / "net.pt")


def test_without_gssc_the_cure_is_named_and_a_users_model_of_that_name_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match=r"gssc is a model\. Name a recording"):
        main(["score", "gssc"])
    version = importlib.metadata.version
    monkeypatch.setattr(
        importlib.metadata, "version", lambda name: version(name.replace("gssc", "absent"))
    )
    with pytest.raises(UserError, match=r"pip install gssc==0\.0\.9"):
        open_model("gssc")
    shutil.copytree(STARTER_FOLDER, "gssc")
    assert open_model("gssc").cards[0].origin == "partly synthetic"
