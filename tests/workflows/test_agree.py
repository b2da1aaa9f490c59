"""`vigilab agree`, from files to agreement.json. The nights are simulated, but for DOD's."""

import datetime
import itertools
import json
import math
import subprocess
import sys
from pathlib import Path

import label_writers
import numpy as np
import pandas as pd
import pytest
import yasa
from helpers import SHARED, needs_shared, write_edf
from sklearn.metrics import cohen_kappa_score

from vigilab.cli import main
from vigilab.evaluation.metrics import figures_of
from vigilab.labels import read_stages
from vigilab.labels.review_log import Decision, Reviewed, append_to_log
from vigilab.reports import agreement_page, bland_altman, plots
from vigilab.reports.page import TextBlock
from vigilab.signals.recording import Start, Timeline

STAGES = np.array(["W", "N1", "N2", "N3", "REM"])
START = datetime.datetime(2021, 3, 14, 23, 40)


@pytest.fixture(autouse=True)
def _in_a_folder_and_without_plots(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if not request.node.get_closest_marker("draws_plots"):
        monkeypatch.setattr(agreement_page, "_hypnograms", lambda *_: [])
        monkeypatch.setattr(agreement_page, "Plot", lambda *_: TextBlock(""))
        monkeypatch.setattr(plots, "confusion", lambda *_, **__: None)
        monkeypatch.setattr(bland_altman, "plot", lambda *_: TextBlock(""))


def night(seed=0, runs=30):
    """Return a night in which each stage lasts some whole minutes."""
    generator = np.random.default_rng(seed)
    stages = STAGES[np.r_[0, 1, 2, 3, 4, generator.integers(0, 5, runs - 6), 0]]
    return stages.repeat(2 * generator.integers(1, 4, runs)).tolist()


def noisy(stages, seed):
    generator = np.random.default_rng(seed)
    others = generator.choice(STAGES, len(stages))
    return np.where(generator.random(len(stages)) < 0.2, others, stages).tolist()


def write(path, lines):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("".join(f"{line}\n" for line in lines))


def write_clocked(path, stages, after_s=0, epoch_s=30, form="%Y-%m-%d %H:%M:%S"):
    times = (START + datetime.timedelta(seconds=after_s + epoch_s * i) for i in itertools.count())
    rows = (f"{time:{form}},{stage}" for time, stage in zip(times, stages, strict=False))
    write(path, ["time,stage", *rows])


def agree(command):
    main(["agree", *command.split(), "--out", "out"])
    return json.loads(Path("out/agreement.json").read_text())


def windows_and_accuracy(command):
    pooled = agree(command)["pooled"]
    return pooled["windows"], pooled["accuracy"]


def warnings_of(command):
    return " ".join(agree(command)["warnings"])


def test_two_folders_give_yasas_results_and_a_runs_keys():
    nights = {f"n{seed}": (night(seed), noisy(night(seed), seed)) for seed in range(4)}
    for name, (first, second) in nights.items():
        write(f"a/{name}.txt", first)
        write(f"b/{name.upper()}_hypnogram.csv", second)
    ours = agree("a b")
    pairs = zip(*nights.values(), strict=True)
    hypnograms = [
        [yasa.Hypnogram(stages, scorer=scorer) for stages in own]
        for scorer, own in zip("ab", pairs, strict=True)
    ]
    theirs = yasa.EpochByEpochAgreement(*hypnograms)
    assert ours["pooled"]["kappa"] == pytest.approx(theirs.get_agreement(pooled=True)["kappa"])
    by_night = theirs.get_agreement()
    assert [one["kappa"] for one in ours["per_recording"].values()] == pytest.approx(
        by_night.kappa.tolist()
    )
    assert ours["over_subjects"]["kappa"]["sd"] == pytest.approx(by_night.kappa.std())
    of_n2 = theirs.get_agreement_bystage().loc["N2"].mean() / 100
    our_n2 = ours["over_subjects"]["per_class"]["N2"]
    assert our_n2["sensitivity"]["mean"] == pytest.approx(of_n2["recall"])
    assert our_n2["specificity"]["mean"] == pytest.approx(of_n2["specificity"])
    assert ours["over_subjects"]["confusion_shares"]["N2"]["N2"] == our_n2["sensitivity"]
    statistics = theirs.get_sleep_stats()
    for name, theirs_name in {"total_sleep_min": "TST", "waso_min": "WASO", "N3_min": "N3"}.items():
        differences = statistics.loc["b"][theirs_name] - statistics.loc["a"][theirs_name]
        bias = ours["sleep_statistics"][name]["estimates"]["bias"]
        assert bias == pytest.approx(differences.mean())
    predictions = pd.DataFrame(
        {"label": ["W"], "predicted": ["W"]} | {f"p_{s}": 0.2 for s in STAGES}
    )
    assert list(ours["pooled"]) == list(figures_of(predictions))


@pytest.mark.parametrize("writer", label_writers.WRITERS, ids=lambda writer: writer.__name__)
def test_every_format_agrees_with_a_list_and_keeps_its_clock(writer, tmp_path):
    stages = [*night(runs=10)[:-1], "N2", "W"]
    write("list.txt", stages)
    path = writer(tmp_path, stages)
    path = path.rename(path.with_name(path.name.replace(" ", "_")))
    if writer is label_writers.luna_annot:  # its rows take turns at every kind of time
        with pytest.raises(SystemExit, match="mixes clock times"):
            agree(f"list.txt {path}")
        return
    codes = " --for B --stage-codes aasm" * (writer in label_writers.NEED_CODES)
    results = agree(f"list.txt {path} --name x{codes}")
    assert (results["pooled"]["windows"], results["pooled"]["kappa"]) == (len(stages), 1)
    start = results["nights"]["list"]["files"]["B: x"]["start"]
    with_clocks = ("domino", "noxturnal", "remlogic", "remlogic_xml", "edf_annotations")
    if writer.__name__ in with_clocks:
        assert start.endswith("23:52:30")


@pytest.mark.parametrize("form", ["%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%d/%m/%Y %I:%M:%S %p"])
@pytest.mark.parametrize("skipped", [6, 50])  # 50 windows lead past midnight
def test_other_starts_lengths_and_epochs_are_aligned_by_the_clock(form, skipped):
    stages = night()
    write_clocked("a.csv", stages[:-4])
    write_clocked("b.csv", stages[skipped::2], 30 * skipped, 60, form)
    assert windows_and_accuracy("a.csv b.csv") == (len(stages) - 4 - skipped, 1)
    assert windows_and_accuracy("b.csv a.csv") == ((len(stages) - 4 - skipped) // 2, 1)


def test_a_start_in_a_title_or_beside_the_onsets_counts():
    stages = night()
    write_clocked("a.csv", stages)
    write("title.txt", ["Start time: 23:45:00", *stages[10:]])
    clocks = [START + datetime.timedelta(seconds=30 * i) for i in range(10, len(stages))]
    rows = (f"{30 * i},{clock:%H:%M:%S},{stages[10 + i]}" for i, clock in enumerate(clocks))
    write("both.csv", ["onset_s,clock_time,stage", *rows])
    for name in ("title.txt", "both.csv"):
        assert windows_and_accuracy(f"a.csv {name}") == (len(stages) - 10, 1)


def test_a_change_of_summer_time_is_undone():
    stages = night()
    times = [3600 + 30 * i + 3600 * (i >= 20) + 3000 for i in range(len(stages))]
    rows = (f"0{datetime.timedelta(seconds=s)},{x}" for s, x in zip(times, stages, strict=True))
    write("a.csv", ["time,stage", *rows])
    write("b.txt", stages)
    assert windows_and_accuracy("a.csv b.txt") == (len(stages), 1)
    write_clocked("a.csv", stages)
    header, *rows = Path("a.csv").read_text().splitlines()
    write("a.csv", [header, *rows[:50], *rows[51:], rows[50]])  # one row is only out of order
    assert windows_and_accuracy("a.csv b.txt") == (len(stages), 1)


@pytest.mark.parametrize(
    ("options", "problem", "cure"),
    [
        ({"after_s": 5 * 86_400}, "different nights", "--align time-of-day"),
        ({"after_s": 5 * 3600}, "no time in common", "--align start"),
        ({"after_s": -3600, "form": "%Y-%m-%dT%H:%M:%SZ"}, "UTC", "--for B --times clock+1"),
    ],
)
def test_clocks_that_do_not_fit_are_refused_with_the_flag_that_settles_it(options, problem, cure):
    write_clocked("a.csv", night())
    write_clocked("b.csv", night(), **options)
    with pytest.raises(SystemExit, match=problem) as refusal:
        agree("a.csv b.csv")
    assert cure in str(refusal.value)
    assert windows_and_accuracy(f"a.csv b.csv {cure}") == (len(night()), 1)


def test_two_stated_zones_need_no_flag():
    write_clocked("a.csv", night(), form="%Y-%m-%dT%H:%M:%S+02:00")
    write_clocked("b.csv", night(), -7200, form="%Y-%m-%dT%H:%M:%SZ")
    assert windows_and_accuracy("a.csv b.csv") == (len(night()), 1)


def test_a_list_beside_a_clock_is_placed_only_by_its_length_or_by_the_user():
    stages = night()
    write_clocked("a.csv", stages)
    write("whole.txt", stages)
    write("late.txt", stages[10:])
    assert "whole has no clock time" in warnings_of("a.csv whole.txt")
    with pytest.raises(SystemExit, match="--for B --start"):
        agree("a.csv late.txt")
    assert windows_and_accuracy("a.csv late.txt --for B --start 23:45") == (len(stages) - 10, 1)
    warnings = warnings_of("a.csv late.txt --align start")
    assert "if late were 300 s later, its kappa would be 1.00" in warnings
    assert "stages are not compared" in warnings


def test_lists_that_may_have_other_epochs_or_gaps_are_refused():
    write("a.txt", night())
    write("b.txt", night()[::2])
    with pytest.raises(SystemExit, match="--for B --label-s 60"):
        agree("a.txt b.txt")
    assert windows_and_accuracy("a.txt b.txt --for B --label-s 60") == (len(night()), 1)
    write("b.txt", [*night()[:5], "", *night()[6:]])
    with pytest.raises(SystemExit, match="line 6 is empty"):
        agree("a.txt b.txt")


@pytest.mark.parametrize(
    ("words", "flags", "classes"),
    [
        ("Awake Core Core Deep REM", "", "W Light Deep REM"),
        ("wake light light deep rem", "--stages 3", "W NREM REM"),
        ("W NREM NREM NREM R", "", "W NREM REM"),
        ("Awake Asleep Asleep Asleep Asleep", "", "W Sleep"),
        ("4 2 2 1 3", "--for B --stage-codes 1:deep,2:light,3:REM,4:W", "W Light Deep REM"),
        ("0 1 1 1 1", "--stage-codes 0:W,1:sleep", "W Sleep"),
    ],
)
def test_the_finer_scorer_is_merged_down_to_a_wearables_stages(words, flags, classes):
    write("psg.txt", night())
    spelling = dict(zip(STAGES, words.split(), strict=True))
    write_clocked("watch.csv", [spelling[stage] for stage in night()])
    results = agree(f"psg.txt watch.csv {flags}")
    assert results["classes"] == classes.split()
    assert (results["pooled"]["windows"], results["pooled"]["kappa"]) == (len(night()), 1)
    with pytest.raises(SystemExit, match="--stages 5 is too many"):
        agree(f"psg.txt watch.csv {flags} --stages 5")


def test_a_heading_named_sleep_is_no_stage_and_a_missing_stage_is_warned_of():
    write("a.txt", ["Sleep", *night()])
    write("b.txt", [stage.replace("N1", "N2") for stage in night()])
    results = agree("a.txt b.txt")
    assert len(results["classes"]) == 5
    assert "b never gives N1" in " ".join(results["warnings"])


def test_statistics_keep_to_the_lights_and_to_what_both_scored():
    write("a.csv", ["onset,duration,event", "0,300,W", "120,0,Lights off", "300,600,N2"])
    write("b.txt", ["W"] * 12 + ["N2"] * 8 + ["?"] * 2 + ["N2"] * 8)
    statistics = agree("a.csv b.txt")["statistics_per_recording"]["a"]
    assert [one["sleep_onset_latency_min"] for one in statistics.values()] == [3, 4]
    assert [one["total_sleep_min"] for one in statistics.values()] == [9, 8]


def test_unpaired_and_unreadable_nights_are_listed_and_the_rest_compared():
    for name in ("a/n1_psg1", "a/n2_psg1", "a/n3_psg1", "b/n1_watch", "b/n2_watch", "b/n4_watch"):
        write(f"{name}.txt", night())
    write("b/n2_watch.txt", ["W", "W", "Dozing", "N2"])
    with pytest.raises(SystemExit, match=r"lack 1 night(.|\n)*Dozing"):
        agree("a b")
    results = json.loads(Path("out/agreement.json").read_text())
    assert (list(results["nights"]), sorted(results["left_out"])) == (["n1"], ["n2", "n3", "n4"])
    assert "n4_watch.txt has no partner in a" in Path("out/agreement.html").read_text()
    assert "too_few" in results["sleep_statistics"]["total_sleep_min"]


def test_namesakes_pair_by_folder_and_rival_files_by_a_pattern():
    for seed, scorer in itertools.product((1, 2), "ab"):
        write(f"{scorer}/s{seed}/hypnogram.txt", night(seed))
        write(f"{scorer}/README.txt", ["Scored in 2021."])
    assert list(agree("a b")["nights"]) == ["s1/hypnogram", "s2/hypnogram"]
    write("b/s1/hypnogram.csv", noisy(night(1), 0))
    with pytest.raises(SystemExit, match="different scorings of one night"):
        agree("a b")
    assert agree("a b/*/*.txt")["pooled"]["kappa"] == 1


def test_a_manifest_or_a_known_name_says_who_is_who():
    for seed, name in enumerate(["x", "y", "z", "SC4001E0", "SC4002E0"]):
        write(f"a/{name}.txt", night(seed))
        write(f"b/{name}.txt", noisy(night(seed), seed))
    results = agree("a b")
    assert sorted(results["per_subject"]) == ["SC00", "x", "y", "z"]
    assert "--manifest" in " ".join(results["warnings"])
    rows = ["file,subject", "x.edf,P1", "Y,p1", "SC4001E0-PSG.edf,P2", "SC4002E0,P2"]
    write("people.csv", rows)
    with pytest.raises(SystemExit, match="no row for z"):
        agree("a b --manifest people.csv")
    write("people.csv", [*rows, "z,P2"])
    results = agree("a b --manifest people.csv")
    first = night(0) + night(1), noisy(night(0), 0) + noisy(night(1), 1)
    assert results["per_subject"]["P1"]["kappa"] == pytest.approx(cohen_kappa_score(*first))
    assert "too_few" in results["sleep_statistics"]["waso_min"]


def test_a_folder_of_scores_gives_one_table_a_night_with_its_clock():
    Path("nights").mkdir()
    for name in ("n1", "n2"):
        signal = {"EEG Fpz-Cz": np.random.default_rng(0).normal(0, 20, 60_000)}
        write_edf(Path(f"nights/{name}.edf"), signal, starttime=START.time())
    main(["score", "nights", "--out", "nights/scored", "--no-report"])
    for name in ("n1", "n2"):
        predicted = pd.read_csv(f"nights/scored/{name}.csv")["predicted"].tolist()
        write_clocked(f"nights/{name}.csv", predicted[4:], 120, form="%H:%M:%S")
    results = agree("nights nights/scored")
    assert (results["pooled"]["windows"], results["pooled"]["accuracy"]) == (32, 1)
    assert not results["left_out"]
    assert "scored (model-labelled) against nights" in Path("out/agreement.html").read_text()

    header = "epoch,clock_time,onset_s,duration_s,stage,labelled_by,labeller,decided_at,model_stage"
    rows = [f"{i + 1},,{30 * i},30,{x},model,,,{x}" for i, x in enumerate(predicted)]
    rows[-1] = f"20,,570,30,UNS,person,R,2021-03-15,{predicted[-1]}"
    write("nights/scored/n2.reviewed.csv", [header, *rows])
    results = agree("nights nights/scored")
    taken = [one["files"]["scored"] for one in results["nights"].values()]
    assert [Path(file["file"]).name for file in taken] == ["n1.csv", "n2.reviewed.csv"]
    assert [file["labelled"] for file in taken] == ["model-labelled", "partly model-labelled"]
    assert (results["pooled"]["windows"], results["pooled"]["accuracy"]) == (31, 1)

    lights = Decision(id="1", time="2021-03-15", reviewer="R", about="lights_on", onset_s=300)
    append_to_log(Path("nights/scored/n2.review.jsonl"), Reviewed("n2.edf", None, 600), [lights])
    assumed = agree("nights nights/scored")["nights"]["n2"]["assumed"]
    assert "its statistics keep to the lights of scored" in assumed


def test_the_consensus_reads_back_on_the_clock_and_an_edit_to_it_is_kept():
    truth = night()
    for index, name in enumerate("abc"):
        own = ["N1" if i % 3 == index else stage for i, stage in enumerate(truth)]
        write_clocked(f"{name}/n.csv", own, 600)
    write_clocked("truth/n.csv", truth, 600)
    path = Path("out", agree("a b c")["consensus"]["n"])
    stages = read_stages(path, Timeline(math.inf, Start.at(START.time())))
    assert [item.label for item in stages.items] == truth
    assert (stages.items[0].onset_s, stages.account.by_program) == (600, False)
    assert windows_and_accuracy("truth out/consensus") == (len(truth), 1)
    assert path.exists()
    assert not Path("out/tables/pairwise.csv").exists()
    edited = path.read_text().replace("REM", "W")
    path.write_text(edited)
    write("c/n.csv", ["predicted", *truth])
    assert agree("a b c")["consensus"]["n"] == "consensus/n.new.csv"
    assert path.read_text() == edited
    assert read_stages(path.with_suffix(".new.csv"), Timeline(math.inf)).account.by_program


def test_a_scorer_has_no_say_in_the_consensus_that_judges_it():
    for seed, name in enumerate("abcde"):
        write(f"{name}.txt", noisy(night(), seed))

    def windows_of_the_others():
        matrix = agree("a.txt b.txt c.txt d.txt e.txt")["against_others"]["a"]["pooled"]
        return [sum(row) for row in matrix["confusion_matrix"]]

    before = windows_of_the_others()
    write("a.txt", noisy(night(), 4))
    assert windows_of_the_others() == before


@needs_shared
def test_five_real_experts_have_their_known_kappa():
    for name, scorers in np.load(SHARED / "data/dod-scorers/dodh.npz").items():
        for index, codes in enumerate(scorers):
            write(f"{index}/{name}.txt", codes)
    pairwise = agree("0 1 2 3 4 --stage-codes aasm")["pairwise"]
    assert pairwise["mean_kappa"] == pytest.approx(0.699, abs=0.0005)
    assert pairwise["all_agree"] == pytest.approx(0.59, abs=0.005)


@pytest.mark.draws_plots
def test_the_page_is_drawn_without_torch_and_names_stay_text():
    for seed in range(3):
        write(f"<b>a/=n{seed}.txt", night(seed))
        write(f"b/=n{seed}.txt", noisy(night(seed), seed))
    script = "import sys, vigilab.cli; vigilab.cli.main(); assert 'torch' not in sys.modules"
    command = [sys.executable, "-c", script, "agree", "<b>a", "b", "--stages", "2", "--out", "out"]
    subprocess.run(command, check=True, capture_output=True)
    assert "<b>" not in Path("out/agreement.html").read_text()
    assert "\n'=n0," in Path("out/tables/per_recording.csv").read_text()
    drawn = {path.stem for path in Path("out/figures").iterdir()}
    assert drawn == {"confusion_matrix", "bland_altman", *(f"hypnogram_{n}" for n in "123")}


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("a.txt", "2 to 26 scorers"),
        ("a.txt c.txt", "does not exist"),
        ("a.txt a.txt --for C --label-s 20", "--for C names no scorer"),
        ("a.txt a.txt --start late", "no time"),
        ("a.txt folder", "No night has a file of every scorer"),
        ("a.txt folder/b.txt", "no scored window"),
    ],
)
def test_a_mistake_is_answered_with_its_cure(command, cure):
    write("a.txt", night())
    write("folder/b.txt", ["?"] * 5)
    with pytest.raises(SystemExit, match=cure):
        agree(command)
