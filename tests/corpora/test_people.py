"""Each way of knowing a person again, at each place that must keep them out of a test."""

import json
import shutil

import pytest
from helpers import NIGHT, dataset_of, noise, train, write_edf

from vigilab.config.composing import compose
from vigilab.corpora.people import SCALING_LEAK
from vigilab.errors import UserError
from vigilab.scoring import open_model, score
from vigilab.scoring.evaluate import evaluate
from vigilab.scoring.onnx_export import export_onnx
from vigilab.training.job import Job

TINY = ["model=onemax_cnn", "model.network.n_filters=2", "trainer.max_epochs=1"]
# The file's name, and the seeds of its two channels. The model's subjects have seeds below 10.
DISGUISES = {
    "the same id": ("SC00_later", (20, 21)),
    "a file's name": ("alias_x/SC4001E0", (20, 21)),
    "the same signals": ("alias_x", (0, 1)),
    "the signal in the second channel": ("alias_x", (20, 0)),
    "the model's second channel": ("alias_x", (1, 21)),
}


def write_pair(root, name, seeds):
    signals = {name: noise(300, seed=seed) for name, seed in zip(("C3", "C4"), seeds, strict=True)}
    write_edf(root / f"{name}.edf", signals).with_suffix(".txt").write_text("\n".join(NIGHT))


def settings_of(root, group="data"):
    keys = [f"root={root}", "channels=[C3,C4]", "subject_regex=^([^_/]+)_"]
    return [f"{group}=folder", *(f"{group}.{key}" for key in keys)]


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    root = tmp_path_factory.mktemp("known")
    for number in range(3):
        write_pair(root, f"SC0{number}_x", (2 * number, 2 * number + 1))
    return root


@pytest.fixture(scope="module")
def model(known, tmp_path_factory):
    split = ["split=fixed", "split.val=[SC01]", "split.test=[SC02]"]
    return train(tmp_path_factory.mktemp("run"), *TINY, *settings_of(known), *split).run.path


@pytest.fixture(params=DISGUISES)
def others(request, tmp_path):
    """A folder of two strangers and of SC00 in disguise, and the id that SC00 has there."""
    name, seeds = DISGUISES[request.param]
    for file, file_seeds in ((name, seeds), ("new1_x", (30, 31)), ("new2_x", (32, 33))):
        write_pair(tmp_path / "others", file, file_seeds)
    return tmp_path / "others", name.partition("_")[0]


def test_evaluate_leaves_them_out(model, others, tmp_path):
    root, disguised = others
    results = evaluate(model, [*settings_of(root), f"run_dir={tmp_path / 'run'}"])
    assert results.dataset["met"] == [disguised]
    assert set(results.predictions["subject"]) == {"new1", "new2"}


def test_init_from_refuses_to_test_them(model, others):
    root, disguised = others
    settings = [*TINY, *settings_of(root), f"init_from={model}", "split=fixed"]
    Job.from_config(compose([*settings, "split.test=[new1]"]))
    with pytest.raises(UserError, match=f"validated on {disguised}, whom fold 0 tests"):
        Job.from_config(compose([*settings, f"split.test=[{disguised}]"]))


def test_pretraining_leaves_them_out(known, others):
    config = compose([*TINY, *settings_of(known), *settings_of(others[0], "pretrain")])
    assert Job.from_config(config).pretraining().dataset.subjects == ["new1", "new2"]


@pytest.mark.parametrize(
    ("second_root", "n_people"), [("nights", 2), ("copy/../nights", 2), ("copy", 4)]
)
def test_one_id_under_one_root_is_one_person_in_a_pool(tmp_path, second_root, n_people):
    for number in range(2):
        write_pair(tmp_path / "nights", f"p{number}", (2 * number, 2 * number + 1))
    shutil.copytree(tmp_path / "nights", tmp_path / "copy")
    left = [f"data.left.root={tmp_path / 'nights'}", "data.left.channel=C3"]
    right = [f"data.right.root={tmp_path / second_root}", "data.right.channel=C4"]
    dataset = dataset_of("data=pool", "data.corpora=[left,right]", *left, *right)
    assert (len(dataset.recordings), len(dataset.subjects)) == (4, n_people)


@pytest.fixture(scope="module")
def leaky(known, tmp_path_factory):
    settings = [*TINY, *settings_of(known), "model.scaling=all"]
    return train(tmp_path_factory.mktemp("leaky"), *settings).run.fold(0).model


def test_every_result_of_a_leaky_model_repeats_the_leak(leaky, known, tmp_path):
    card = json.loads((leaky / "model.json").read_text())
    assert (card["format_version"], card["leaks"]) == (3, [SCALING_LEAK])
    repeated = f"the model comes from a run in which {SCALING_LEAK}"
    tested = evaluate(leaky, [*settings_of(known), f"run_dir={tmp_path / 'tested'}"])
    further = train(tmp_path / "further", *TINY, *settings_of(known), f"init_from={leaky}")
    for results in (tested, further):
        assert (results.metrics["subject_leak"], results.metrics["leaks"]) == (True, [repeated])
        assert f"Subject leak: {repeated}" in (results.run.path / "report.html").read_text()
    for path in (leaky, further.run.path, export_onnx(leaky, tmp_path / "leaky.onnx")):
        assert f"subject leak: {repeated}" in score(path, noise(90), rate=100).warnings


def test_a_card_from_before_leaks_were_stored_shows_its_leak_by_its_scaling(leaky, tmp_path):
    path = shutil.copytree(leaky, tmp_path / "model") / "model.json"
    card = json.loads(path.read_text()) | {"format_version": 1}
    later_keys = ("leaks", "source_rate", "pads", "any_eeg", "about")
    card = {key: card[key] for key in card if key not in later_keys}
    path.write_text(json.dumps(card))
    opened = open_model(path.parent)
    assert opened.met.leaks == {SCALING_LEAK}
    assert opened.cards[0].as_json() == card  # an unfinished `evaluate` knows its model by this


def test_a_model_without_a_leak_claims_none(model, known, tmp_path):
    untested = train(tmp_path, *TINY, *settings_of(known), "model.scaling=all", "split=all")
    for path in (model, untested.run.path):
        assert open_model(path).met.leaks == set()
