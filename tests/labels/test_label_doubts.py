"""Where a label file could be misread: it is read rightly, or refused with the cure."""

import pytest
from helpers import NIGHT
from label_writers import text, wonambi_rater
from test_labels import windows_of

from vigilab.config.composing import compose
from vigilab.errors import UserError
from vigilab.labels.read import read_stages
from vigilab.labels.stages import parse_stage
from vigilab.signals.recording import Start, Timeline

EVENTS = "onset,duration,event"
STAGED = [f"{30 * index},30,{stage}" for index, stage in enumerate(NIGHT)]
CODES = [["W", "N1", "N2", "N3", "REM"].index(stage) for stage in NIGHT]


@pytest.fixture
def read(tmp_path):
    """Return a function that writes lines to a file, and reads that against a signal."""

    def read(*parts, seconds=300, clock_s=None, name="a.csv", **settings):
        signal = Timeline(seconds, None if clock_s is None else Start(clock_s))
        return read_stages(text(tmp_path / name, *parts), signal, **settings)

    return read


@pytest.mark.parametrize(
    "words",
    [
        "Veille,Stade 1,Stade II,Sommeil lent profond,S. Paradoxal,Indéterminé",
        "Wach,Schlafstadium 1,Stadium 2,Tiefschlaf,REM-Schlaf,Bewegung",
        "Despierto,Etapa 1,Fase N2,Sueño profundo,Sueño MOR,Artefacto",
        "Veglia,Stadio 1,Fase 2,Sonno profondo,Sonno REM,Movimento",
    ],
)
def test_stages_in_four_languages(words):
    assert list(map(parse_stage, words.split(","))) == ["W", "N1", "N2", "N3", "REM", "?"]


@pytest.mark.parametrize(
    "header",
    ["Début;Durée;Stade", "Beginn;Dauer;Ereignis", "Inicio;Duración;Fase", "Inizio;Durata;Evento"],
)
def test_headings_in_four_languages(read, header):
    assert windows_of(read(header, "60;90;N2"))[:6] == ["?", "?", "N2", "N2", "N2", "?"]


def test_three_decimals_are_no_thousands_where_the_signal_rules_that_out(read):
    labels = read(EVENTS, "0,30,W", "30,29.999,N1", "60,30,N2", seconds=30_000)
    assert (windows_of(labels, 4), labels.account.conflicting) == (["W", "N1", "N2", "?"], 0)
    assert any("decimal point" in assumption for assumption in labels.account.assumed)
    rows = [f"{30 * i:,};30;N2".replace(",", ".") for i in range(40)]
    assert windows_of(read("onset;duration;stage", rows, seconds=1200), 40) == ["N2"] * 40


def test_a_number_that_could_be_either_needs_the_decimal_mark(read):
    table = ("onset;duration;stage", "0;60;W", "60;1.200;N2")
    with pytest.raises(UserError, match="--decimal"):
        read(*table, seconds=2000)
    assert read(*table, seconds=2000, decimal="comma").items[1].duration_s == 1200


def test_times_from_midnight_are_the_clock_or_elapsed_as_the_signal_allows(read):
    table = ("time,stage", "00:00:00,N2", "00:00:30,N2", "00:01:00,N3")
    late = 86_400 - 120
    assert read(*table, seconds=90, clock_s=late).items[0].onset_s == 0
    with pytest.raises(UserError, match=r"time of day.*--times"):
        read(*table, clock_s=late)
    for times, onset_s in (("clock", 120), ("elapsed", 0)):
        assert read(*table, clock_s=late, times=times).items[0].onset_s == onset_s
    assert read("time,stage", "00:30:00,W", seconds=9000, clock_s=1790).items[0].onset_s == 10
    dated = ("onset,stage", "1970-01-01 00:00:30,N2")
    assert read(*dated, clock_s=late).items[0].onset_s == 30


def test_dates_place_rows_more_than_half_a_day_apart(read):
    rows = ("time,duration,stage", "12/31/2021 9:00:00 AM,30,W", "1/1/2022 8:00:00 AM,30,N2")
    assert read(*rows, seconds=86_400, clock_s=9 * 3600).items[1].onset_s == 23 * 3600


def test_bare_numbers_that_cannot_be_seconds_need_their_unit(read):
    rows = [f"{index / 2},{stage}" for index, stage in enumerate(NIGHT * 3)]
    with pytest.raises(UserError, match=r"--times\) to min"):
        read("time,stage", rows, seconds=900)
    assert windows_of(read("time,stage", rows, seconds=900, times="min"), 30) == NIGHT * 3


def test_changes_last_until_the_next_and_windows_leave_their_gaps(read):
    changes = read("onset,stage", "0,W", "60,N2", "120,N2", "210,REM")
    assert windows_of(changes) == ["W"] * 2 + ["N2"] * 5 + ["REM"] * 3
    each = read("onset,stage", "0,W", "30,W", "60,W", "150,N2", "180,N2")
    assert windows_of(each) == ["W", "W", "W", "?", "?", "N2", "N2", "?", "?", "?"]
    short = read("onset,stage", [f"{20 * i},N2" for i in range(6)])
    assert short.items[-1].end_s == 120


@pytest.mark.parametrize(
    ("row", "warned"),
    [
        ("90,0,Movement", False),
        ("95,8,Artifact", False),
        ("60,120,Artifact", True),
        ("95,2,REM", False),
    ],
)
def test_an_event_never_erases_a_stage(read, row, warned):
    labels = read(EVENTS, STAGED, row)
    assert (windows_of(labels), bool(labels.notes)) == (NIGHT, warned)
    assert labels.account.events == {row.split(",")[2]: 1}


def test_a_marker_does_not_end_a_logged_stage_but_a_blank_stage_does(read):
    rows = ("onset,event", "0,Stage N2", "60,Movement", "150,Stage ?", "240,Stage W")
    assert windows_of(read(*rows)) == ["N2"] * 5 + ["?"] * 3 + ["W"] * 2


def test_a_logged_stage_that_is_not_known_does_not_prolong_the_last(read):
    with pytest.raises(UserError, match="'Stage - Quiet'"):
        read("22:00:00,Stage - W", "22:01:07,Stage - Quiet", clock_s=22 * 3600)


def test_every_row_is_accounted_for(read):
    others = ["330,30,W", "45,5,Snore", "50,5,Snore", "oops,,Remark", "300,30,?", "30,30,N3"]
    labels = read(EVENTS, STAGED, others, seconds=330)
    assert labels.account.as_json() | {"assumed": 0} == {
        **{"file": "a.csv", "format": "a table", "rows": 16, "stages": 9, "unscored": 1},
        **{"events": {"Snore": 2, "Remark": 1}, "outside": 1, "conflicting": 2},
        **{"other_scorers": 0, "by_program": False, "assumed": 0},
    }
    assert windows_of(labels)[:3] == ["W", "?", "N1"]
    assert "2 rows of a.csv overlap" in labels.notes[0]


def test_an_unknown_word_that_fills_windows_is_named_and_can_be_mapped(read):
    rows = [row.replace("W", "Wakker") for row in STAGED]
    with pytest.raises(UserError, match="'Wakker:W'"):
        read(EVENTS, rows)
    assert windows_of(read(EVENTS, rows, codes="Wakker:W")) == NIGHT
    assert read(EVENTS, rows, codes={"wakker": "event"}).account.events == {"Wakker": 3}
    assert "'Doze'" in read(EVENTS, STAGED[:-1], "270,30,Doze").notes[0]
    mixed = ["0", "Doze", "5"]
    assert windows_of(read(mixed, seconds=90, codes="rk,Doze:N1"), 3) == ["W", "N1", "REM"]
    with pytest.raises(UserError, match="'Wakker'"):
        read("Wakker", "Wakker", NIGHT[2:], seconds=400)


@pytest.mark.parametrize("value", ["Éveil:W,rk", "{Sehr wach:W}", "{L:?,0:W}"])
def test_mapped_words_pass_through_hydra(read, value):
    codes = compose(["data=folder", f"data.stage_codes={value}"])["data"]["stage_codes"]
    word = value.strip("{").split(":")[0]
    assert len(read("N2", word, seconds=60, codes=codes).items) == 2


def scored_by(scorer, stages):
    return [f"{30 * index},30,{stage},{scorer}" for index, stage in enumerate(stages)]


def test_two_scorers_are_never_merged(read):
    header = "onset,duration,stage,scorer"
    backwards = NIGHT[::-1]
    both = (header, scored_by("ann", NIGHT), scored_by("bo", backwards))
    with pytest.raises(UserError, match=r"ann, bo.*--scorer"):
        read(*both)
    labels = read(*both, scorer="Bo")
    assert (windows_of(labels), labels.account.other_scorers) == (backwards, 10)
    with pytest.raises(UserError, match="as two scorers would"):
        read("onset,duration,stage,x", *both[1:])
    raters = [wonambi_rater("a", NIGHT), wonambi_rater("b", backwards)]
    xml = ["<annotations>", *raters, "</annotations>"]
    with pytest.raises(UserError, match="--scorer"):
        read(xml, name="a.xml")
    assert windows_of(read(xml, name="a.xml", scorer="b")) == backwards


def test_a_programs_labels_give_way_to_a_persons_and_never_pass_for_them(read):
    header = "onset,duration,stage,scorer"
    auto = scored_by("AutoScore", NIGHT[::-1])
    labels = read(header, auto, scored_by("ann", NIGHT))
    assert (windows_of(labels), labels.account.by_program) == (NIGHT, False)
    alone = [(header, auto), ("onset,duration,predicted", STAGED), ("yasa", NIGHT)]
    for parts in (*alone, ("onset,duration,stage,Confidence", scored_by(0.9, NIGHT))):
        labels = read(*parts)
        assert labels.account.by_program
        assert "not an expert's" in labels.notes[0]


def test_columns_can_be_named_by_heading_or_number(read):
    rows = [f"{30 * index + 60},{code},{index % 3}" for index, code in enumerate(CODES[:8])]
    expected = ["?", "?", *NIGHT[:8]]
    with pytest.raises(UserError, match=r"columns 2, 3.*--stage-column"):
        read(rows, codes="aasm")
    assert windows_of(read(rows, codes="aasm", column=2)) == expected
    for stage, time in (("b", "a"), (2, "1")):
        labels = read("a,b,c", rows, codes="aasm", column=stage, time_column=time)
        assert windows_of(labels) == expected
    with pytest.raises(UserError, match="no time column 'd'"):
        read("a,b,c", rows, codes="aasm", column="b", time_column="d")


@pytest.mark.parametrize("row", ["{n}\t{code}\t0", "{code} 0", "{n},7,x,{stage},{n}"])
def test_columns_without_a_header_are_told_by_what_they_hold(read, row):
    rows = [row.format(n=i + 1, code=CODES[i], stage=NIGHT[i]) for i in range(10)]
    assert windows_of(read(rows, codes="aasm")) == NIGHT


def test_times_that_may_be_ends_are_not_taken_for_onsets(read):
    with pytest.raises(UserError, match="where each stage ends"):
        read("W,60", "N2,210", "REM,300")


def test_a_clock_under_an_unknown_heading_is_not_ignored(read):
    rows = [f"22:0{1 + i // 2}:{30 * (i % 2):02d},{stage}" for i, stage in enumerate(NIGHT)]
    assert windows_of(read("Tijd,Stage", rows, clock_s=22 * 3600)) == ["?", "?", *NIGHT[:8]]


def test_a_first_line_of_0_may_be_a_heading(read):
    lines = list(map(str, [0, *CODES]))
    with pytest.raises(UserError, match="--skip-rows"):
        read(lines, seconds=320, codes="aasm")
    for skipped, expected in ((1, NIGHT), (0, ["W", *NIGHT[:9]])):
        assert windows_of(read(lines, seconds=320, codes="aasm", skip_rows=skipped)) == expected


@pytest.mark.parametrize(("each_s", "seconds"), [(1, 335), (15, 310), (1, 700)])
def test_labels_of_another_length_are_refused_also_where_they_fit_only_roughly(
    read, each_s, seconds
):
    lines = [stage for stage in NIGHT for _ in range(30 // each_s)]
    with pytest.raises(UserError, match=f"label_s={each_s} "):
        read(lines, seconds=seconds)


@pytest.mark.parametrize("header", [[], ["stage,duration"]])
def test_runs_without_onsets_follow_each_other(read, header):
    stages = read(header, ["W,90", "N2,150", "REM,60"])
    assert windows_of(stages, 10) == ["W"] * 3 + ["N2"] * 5 + ["REM"] * 2


def test_a_date_with_dots_is_no_clock(read):
    rows = [
        f"{4 + (i > 3):02d}.03.21, {(1438 + i // 2) // 60 % 24:02d}.{(58 + i // 2) % 60:02d}."
        f"{30 * (i % 2):02d}, {30 * i}, 30, {stage}"
        for i, stage in enumerate(NIGHT)
    ]
    assert windows_of(read(rows, clock_s=1438 * 60), 10) == NIGHT


def test_the_stage_beside_an_apnoea_is_no_scoring(read):
    head = ["RemLogic Event Export", "", "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]"]
    with pytest.raises(UserError, match=r"no sleep stages.*APNEA"):
        read(head, ["S2\t23:00:10\tAPNEA\t12", "S2\t23:01:10\tAPNEA\t40"], clock_s=23 * 3600)


@pytest.mark.parametrize("row", ["{onset},{length},{stage}", "{stage},{onset},{length}"])
def test_a_padded_title_is_no_header(read, row):
    runs = [(0, 90, "W"), (90, 150, "N2"), (240, 60, "REM")]
    rows = [row.format(onset=onset, length=length, stage=stage) for onset, length, stage in runs]
    stages = read("Night 1,,", ",,", rows)
    assert windows_of(stages, 10) == ["W"] * 3 + ["N2"] * 5 + ["REM"] * 2


def test_mnes_origin_counts_also_under_a_title(read):
    head = ["Night 1", "# MNE-Annotations", "# orig_time : 2021-03-04 23:01:00"]
    stages = read(head, "# onset, duration, description", "0,240,N2", clock_s=23 * 3600)
    assert windows_of(stages, 10) == ["?"] * 2 + ["N2"] * 8


def test_a_column_of_flags_is_not_the_stages(read):
    rows = [f"{code} {index % 2}" for index, code in enumerate(CODES)]
    assert windows_of(read(rows, codes="aasm")) == NIGHT


def test_times_that_lost_their_seconds_are_named(read):
    rows = [f"3/4/2021 23:{index // 2:02d},N2" for index in range(20)]
    with pytest.raises(UserError, match="no seconds"):
        read("time,stage", rows, seconds=600, clock_s=23 * 3600)
    doubled = [f"23:{index // 2:02d}:00,60,N2" for index in range(20)]
    stages = read("time,duration,stage", doubled, seconds=600, clock_s=23 * 3600)
    assert windows_of(stages, 20) == ["N2"] * 20


@pytest.mark.parametrize("times", [None, "elapsed"])
def test_minutes_and_seconds_are_not_read_as_hours_and_minutes(read, times):
    rows = [f"{i // 2:02d}:{30 * (i % 2):02d},{stage}" for i, stage in enumerate(NIGHT)]
    with pytest.raises(UserError, match="minutes and seconds"):
        read("time,stage", rows, clock_s=23 * 3600, times=times)
