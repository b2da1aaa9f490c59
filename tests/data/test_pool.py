"""Several corpora as one: their keys, their people, their splits and their figures."""

import json
import shutil
from collections import Counter

import layouts
import numpy as np
import pandas as pd
import pytest
from helpers import NIGHT, dataset_of, noise, train, write_edf, write_night
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score

import vigilab
from vigilab.cli import main
from vigilab.config.composing import compose
from vigilab.corpora.people import Met, corpus_of
from vigilab.data import labelling
from vigilab.data.splits import Holdout, KFold, LeaveCorpusOut
from vigilab.data.windows import recordings_in
from vigilab.errors import UserError
from vigilab.scoring.evaluate import evaluate
from vigilab.training.module import Classifier

DEMO = ["data.demo.n_subjects=5", "data.demo.hours=0.6"]
BRIEF = ["model=cnn_only", "trainer.max_epochs=1", "trainer.limit_train_batches=1", "batch_size=4"]


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    root = tmp_path_factory.mktemp("three")
    layouts.hmc(root / "public")
    for seed in range(3):
        write_night(root / "my nights", f"p{seed}", seed=seed)
    own = [f"data.root={root / 'public'}", f"data.clinic.root={root / 'my nights'}"]
    return ["data=pool", "data.corpora=[demo,hmc,clinic]", *DEMO, *own]


def test_each_corpus_has_its_own_keys_and_shares_the_rest():
    overrides = ["data.corpora=[sleepedf_sc78,hmc,cap,folder]", "data.rate=128", "data.trim=none"]
    overrides += ["data.hmc.trim=wake30", "+data.cap.channel=F4-C4", "data.folder.root=a b=c"]
    data = compose(["data=pool", *overrides])["data"]
    assert [data[name]["trim"] for name in data["corpora"]] == ["none", "wake30", "none", "none"]
    assert (data["cap"]["channel"], data["folder"]["root"]) == ("F4-C4", "a b=c")
    assert (data["rate"], data["window_s"], "rate" in data["hmc"]) == (128, 30, False)
    stress = compose(["data=pool", "data.corpora=[mine,eegmat]", "data.mine.root=x"])["data"]
    assert (stress["mine"]["task"], stress["rate"], stress["window_s"]) == ("stress", 256, 10)
    assert compose(["experiment=starter"])["data"]["ucddb"]["channels"] == ["C3-M2", "C4-M1"]
    assert compose(["experiment=starter", "data.hmc.channel=F4"])["data"]["hmc"]["channels"] is None


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([], "needs its corpora"),
        (["data.corpora=[hcm]"], "Did you mean 'hmc'"),
        (["data.corpora=[demo,demo]"], "twice"),
        (["data.corpora=[demo]", "data.hmc.root=x"], r"data\.hmc is not in data\.corpora"),
        (["data.corpora=[hmc]", "data.hmc.chanel=x"], r"Did you mean 'data\.hmc\.channel'"),
        (["data.corpora=[hmc]", "data.hmc.rate=50"], "share their rate"),
        (["data.corpora=[demo,demo_ecg]"], "mixes tasks"),
        (["data.corpora=[demo,shhs]"], r"needs data\.shhs\.root"),
        (["data.corpora=[hmc]", "data.subjects=[a]"], r"as in data\.hmc\.subjects"),
        (["data.corpora=[demo]", "data.weigh=even"], "data.weigh"),
    ],
)
def test_mistakes(overrides, message):
    with pytest.raises(UserError, match=message):
        dataset_of("data=pool", *overrides)


def test_a_person_or_a_signal_in_two_corpora_is_one_subject(tmp_path):
    layouts.boas(tmp_path / "boas")
    for folder, seeds in (("a", (1, 2, 3)), ("b", (4, 5, 6))):
        for number, seed in enumerate(seeds):
            write_night(tmp_path / folder, f"p{number}_n1", seed=seed)
    for suffix in (".edf", ".txt"):
        shutil.copy(tmp_path / f"a/p0_n1{suffix}", tmp_path / f"b/p2_n2{suffix}")
    settings = [
        "data=pool",
        "data.corpora=[boas,boas_headband,a,b]",
        f"data.root={tmp_path / 'boas'}",
    ]
    for name in "ab":
        settings += [f"data.{name}.root={tmp_path / name}", f"data.{name}.subject_regex=(.+)_n"]
    dataset = dataset_of(*settings)
    assert dataset.owners["boas_headband:sub-2"] == dataset.owners["boas:sub-1"] == "boas:pid-89"
    assert (dataset.owners["b:p2_n1"], dataset.owners["b:p1_n1"]) == ("a:p0", "b:p1")
    assert dataset.listing.excluded == {"b:p2_n2": "a holds the same signal"}
    assert any("a:p1 and b:p1" in warning for warning in dataset.listing.warnings)

    plan = LeaveCorpusOut(name="").plan_for(dataset.owners, is_pool=True)
    tested = [[r.name for r in recordings_in(dataset, fold, "test")] for fold in plan]
    assert sorted(name for names in tested for name in names) == sorted(dataset.owners)
    for fold, names in zip(plan, tested, strict=True):
        seen = [r for side in ("train", "val") for r in recordings_in(dataset, fold, side)]
        assert {corpus_of(name) for name in names} == {fold.corpus}
        assert fold.corpus not in {r.corpus for r in seen}
        assert not {r.subject for r in seen} & {dataset.owners[name] for name in names}


@pytest.mark.parametrize(
    ("met", "name", "is_met"),
    [
        ("SC04", "sleepedf_sc78:SC04", True),
        ("sleepedf_sc78:SC04", "SC04", True),
        ("sleepedf_sc78:SC04", "sleepedf_sc:SC04", True),
        ("shhs:shhs-200077", "visit2:shhs-200077", True),
        ("site_a:1", "site_b:1", False),
        ("SC04", "SC05", False),
    ],
)
def test_a_model_knows_its_people_in_and_out_of_a_pool(met, name, is_met):
    assert Met.of([], [met]).has_subject(name) == is_met


@given(st.lists(st.integers(5, 60), min_size=2, max_size=4), st.integers(0, 99))
def test_splits_draw_on_each_corpus_by_its_size(sizes, seed):
    owners = {f"c{i}:{n}": f"c{i}:{n}" for i, size in enumerate(sizes) for n in range(size)}
    (holdout,) = Holdout(name="", seed=seed).plan_for(owners, is_pool=True)
    folds = KFold(name="", seed=seed).plan_for(owners, is_pool=True)
    for fold, share, slack in [(holdout, 0.3, 2), *((fold, 0.2, 0.99) for fold in folds)]:
        counts = Counter(map(corpus_of, fold.test))
        assert all(abs(counts[f"c{i}"] - share * size) <= slack for i, size in enumerate(sizes))
        assert len(counts) == len(sizes)


@pytest.mark.parametrize(("weigh", "share"), [("size", 144 / 164), ("equal", 0.5)])
def test_batches_weigh_the_corpora(tmp_path, monkeypatch, weigh, share):
    for seed in range(5):
        write_night(tmp_path / "own", f"p{seed}", ["N1"] * 5, seed)
    batches, original = [], Classifier.augmented
    monkeypatch.setattr(Classifier, "augmented", lambda *a: batches.append(a[1]) or original(*a))
    settings = ["data=pool", "data.corpora=[demo,own]", *DEMO, f"data.own.root={tmp_path / 'own'}"]
    train(tmp_path / "run", *settings, f"data.weigh={weigh}", "model=onemax_cnn", "balance=none",
          "trainer.max_epochs=1", "batch_size=20")  # fmt: skip
    # Two demo nights and four of the folder train. The folder's are white noise, and far rougher.
    windows = [batch["windows"][:, 0] for batch in batches]
    shares = [(own.diff().std(dim=1) < 1.3 * own.std(dim=1)).float().mean() for own in windows]
    assert np.mean(shares) == pytest.approx(share, abs=0.04)


def test_corpora_are_weighed_also_when_each_recording_has_several_channels(tmp_path):
    settings = ["data=pool", "data.corpora=[large,small]", "data.channels=[C3,C4]", "split=all"]
    for seed, (corpus, stages) in enumerate([("large", ["W"] * 18), ("small", ["N2"] * 2)]):
        signals = {
            name: noise(30 * len(stages), seed=[seed, ord(name[1])]) for name in ("C3", "C4")
        }
        path = write_edf(tmp_path / corpus / f"{corpus}.edf", signals)
        path.with_suffix(".txt").write_text("\n".join(stages))
        settings.append(f"data.{corpus}.root={path.parent}")
    for weigh, share in (("size", 0.1), ("equal", 0.5)):
        overrides = [*settings, "split.val_size=0", f"data.weigh={weigh}", "model=onemax_cnn"]
        _, data = vigilab.build(*overrides, "balance=none")
        labels = next(iter(data.train_dataloader()))["labels"]
        assert (labels == 2).float().mean() == pytest.approx(share)


def test_leave_corpus_out_gives_each_corpus_its_figures(three, tmp_path):
    results = train(tmp_path / "run", *three, *BRIEF, "split=leave_corpus_out")
    metrics = json.loads((tmp_path / "run/metrics.json").read_text())
    assert [split["corpus"] for split in results.run.splits()] == ["demo", "hmc", "clinic"]
    assert (metrics["subject_leak"], metrics["origin"]) == (False, "simulated and user-supplied")
    for fold, (name, own) in enumerate(metrics["per_corpus"].items()):
        rows = results.predictions[results.predictions["fold"] == fold]
        assert own["kappa"] == pytest.approx(cohen_kappa_score(rows["label"], rows["predicted"]))
        assert own["windows"] == len(rows) == results.dataset["corpora"][name]["windows"]
    table = pd.read_csv(tmp_path / "run/tables/per_corpus.csv")
    assert table["Subjects"].tolist() == [5, 3, 3]
    assert "demo is simulated data" in (tmp_path / "run/report.html").read_text()

    model, again = results.run.fold(1).model, f"run_dir={tmp_path / 'again'}"
    assert list(evaluate(model, [*three, again]).metrics["per_corpus"]) == ["hmc"]
    with pytest.raises(UserError, match="leaves nobody"):
        evaluate(model, ["data=demo", "data.n_subjects=2", "data.hours=0.2"])
    with pytest.raises(UserError, match="needs two corpora"):
        train(tmp_path / "one", "data.n_subjects=5", "data.hours=0.6", "split=leave_corpus_out")


def test_a_grid_over_a_members_key(three, tmp_path):
    main(["train", "-m", *three, *BRIEF, "data.hmc.channel=C4-M1,C3-M2", f"run_dir={tmp_path}"])
    channels = [
        json.loads(p.read_text())["channels"] for p in sorted(tmp_path.glob("*/dataset.json"))
    ]
    assert [own[1] for own in channels] == ["EEG C3-M2", "EEG C4-M1"]


def test_processes_prepare_what_one_does(tmp_path, monkeypatch):
    for seed in range(7):
        write_night(tmp_path / "nights", f"p{seed}", NIGHT * (1 + seed % 2), seed)
    (tmp_path / "nights/p5.edf").write_text("not EDF")
    (tmp_path / "nights/p6.txt").write_text("W\n" * 12)
    settings = ["data=folder", f"data.root={tmp_path / 'nights'}", "data.skip_unreadable=true"]
    alone = dataset_of(*settings, f"cache_dir={tmp_path / 'a'}").summary()
    used, original = [], labelling.in_processes
    monkeypatch.setattr(labelling, "_WORTH_PROCESSES_S", 0)
    monkeypatch.setattr(labelling, "usable_jobs", lambda: 2)
    monkeypatch.setattr(labelling, "in_processes", lambda *a: used.append(a[1:3]) or original(*a))
    assert dataset_of(*settings, f"cache_dir={tmp_path / 'b'}", jobs=None).summary() == alone
    assert [(len(sources), jobs) for sources, jobs in used] == [(5, 2)]
    assert (len(alone["excluded"]), len(alone["warnings"])) == (1, 2)


def test_the_processes_keep_to_the_allotted_cores_and_memory(monkeypatch):
    from vigilab.system.processes import usable_jobs

    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "4096")
    assert usable_jobs() == 3
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert usable_jobs() == 2
