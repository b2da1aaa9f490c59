"""Labels that do not fit their signal: they are placed rightly, or refused with a working cure."""

import datetime
import random
import re
import shutil
import time

import edfio
import numpy as np
import pytest
from helpers import SHARED, dataset_of, folder, needs_shared, noise, write_edf
from label_writers import runs, text, windows
from test_labels import windows_of

from vigilab.config.composing import compose
from vigilab.errors import UserError
from vigilab.labels.read import read_stages
from vigilab.labels.states import STATES, read_states
from vigilab.signals.recording import Recording, Start, Timeline
from vigilab.workflows.inspect import inspect

EVENING = datetime.datetime(2024, 3, 30, 23, 0)
UNIX_S = EVENING.replace(tzinfo=datetime.UTC).timestamp()
RUNS = [("W", 9), ("N1", 1), ("N2", 70), ("N3", 61), ("N2", 7), ("REM", 33), ("W", 59)]
LONG = [stage for stage, count in RUNS * 3 for _ in range(count)]  # six hours
SECONDS = 30 * len(LONG)
SIGNAL = Timeline(SECONDS, Start.at(EVENING.time(), EVENING.date()), rate=128)


def at(seconds, hours=0):
    return EVENING + datetime.timedelta(seconds=seconds, hours=hours)


def cures_in(error):
    """Return the settings that a message names, in its order."""
    message = str(error.value).rpartition(". ")[2]
    lengths = [{"label_s": int(n)} for n in re.findall(r"label_s=(\d+)", message)]
    return lengths + [
        {"times": v} for v in re.findall(r"(?:\) to|or to|as in) ([\w+-.]+\b)", message)
    ]


@pytest.fixture
def read(tmp_path):
    def read(*parts, signal=SIGNAL, **settings):
        return read_stages(text(tmp_path / "a.txt", *parts), signal, **settings)

    return read


@pytest.fixture
def cured(read):
    """Return a function that expects a refusal, and reads again under the first cure named."""

    def cured(cause, *parts, **settings):
        with pytest.raises(UserError, match=cause) as error:
            read(*parts, **settings)
        return read(*parts, **settings | cures_in(error)[0])

    return cured


def night(labels, count=None):
    return windows_of(labels, count or len(LONG))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Start (epoch),Duration (epochs),Stage", lambda s, d: (s // 30 + 1, d // 30)),
        ("Start (epoch),Duration,Stage", lambda s, d: (s // 30 + 1, d // 30)),
        ("Epoch,Duration,Stage", lambda s, d: (s // 30 + 1, d)),
        ("start_epoch,end_epoch,stage", lambda s, d: (s // 30 + 1, (s + d) // 30)),
        ("From [epochs],To [epochs],Stage", lambda s, d: (s // 30, (s + d) // 30)),
        ("Onset (s),Duration (10 s epochs),Stage", lambda s, d: (s, d // 10)),
        ("Onset (samples),Duration (samples),Stage", lambda s, d: (128 * s, 128 * d)),
        ("first_sample,last_sample,stage", lambda s, d: (128 * s + 1, 128 * (s + d))),
        ("Onset (samples at 500 Hz),Duration,Stage", lambda s, d: (500 * s, 500 * d)),
        ("Onset (s from start),Duration (in minutes),Stage", lambda s, d: (s, d / 60)),
    ],
)
def test_stated_units_are_read(read, header, row):
    labels = read(header, [f"{row(s, d)[0]},{row(s, d)[1]},{x}" for s, d, x in runs(LONG)])
    assert (list(labels.items), labels.notes) == (runs(LONG), ())


@pytest.mark.parametrize("unit", ["ticks", "1/256 s"])
def test_an_unknown_unit_is_not_seconds(read, unit):
    table = (f"onset ({unit}),stage", [f"{256 * s},{x}" for s, x in windows(LONG)])
    with pytest.raises(UserError, match=r"is not known.*256Hz"):
        read(*table)
    assert night(read(*table, times="256Hz")) == LONG


@pytest.mark.parametrize("header", [[], ["start,end,stage"]])
@pytest.mark.parametrize(
    ("per_s", "count", "cause"),
    [
        (128, 720, "in samples they"),
        (128, 360, "in samples they"),
        (250, 720, "samples at 250 Hz"),
        (1000, 720, "in ms"),
        (1 / 60, 300, "in min"),
    ],
)
def test_bare_numbers_in_another_unit_are_named(cured, header, per_s, count, cause):
    rows = [f"{s * per_s:.9g},{(s + 30) * per_s:.9g},{x}" for s, x in windows(LONG[:count])]
    if per_s < 1:
        header = ["start,end,stage"]
    assert night(cured(cause, header, rows), count) == LONG[:count]


def test_stated_samples_may_be_another_channels(cured):
    rows = [f"{512 * s},{x}" for s, x in windows(LONG)]
    assert night(cured("512 Hz", "onset (samples),stage", rows)) == LONG


def test_numbered_epochs_of_another_length(read, cured):
    stages = [stage for stage in LONG[::2] for _ in range(3)]
    rows = [f"{number},{stage}" for number, stage in enumerate(stages, 1)]
    expected = [(20 * index, 20, stage) for index, stage in enumerate(stages)]
    assert list(cured("label_s=20", "Epoch,Stage", rows).items) == expected
    for top in (["Epoch (20 s),Stage"], ["Epoch length: 20 s", "Epoch,Stage"]):
        assert list(read(top, rows).items) == expected


def test_half_a_night_is_not_epochs_of_a_minute_once_the_user_says_so(read):
    with pytest.raises(UserError, match="label_s=60") as error:
        read(LONG[:360])
    assert night(read(LONG[:360], **cures_in(error)[1])) == LONG[:360] + ["?"] * 360


def test_short_scorings_and_cut_signals_stay_legal(read):
    rng = random.Random(0)
    forms = [
        ("onset,duration,stage", lambda s: f"{s},30"),
        ("onset,stage", lambda s: s),
        ("epoch,stage", lambda s: s // 30 + 1),
        ("time,stage", lambda s: at(s)),
    ]
    for header, time_of in forms:
        stretches = [(0, 12), (0, 24), (120, 480), (120, 720), (240, 720)]
        stretches += [sorted(rng.sample(range(720), 2)) for _ in range(3)]
        for first, last in stretches:
            rows = [f"{time_of(s)},{x}" for s, x in windows(LONG)[first:last]]
            expected = ["?"] * first + LONG[first:last] + ["?"] * (720 - last)
            assert night(read(header, rows)) == expected
        rows = [f"{time_of(s)},{x}" for s, x in windows(LONG)]
        for count in (7, 600) if "epoch" not in header else (600,):
            cut = Timeline(30 * count, SIGNAL.start, rate=100)
            assert night(read(header, rows, signal=cut), count) == LONG[:count]


@pytest.mark.parametrize(
    "parts",
    [
        [LONG],
        ["epoch,stage", [f"{s // 30 + 1},{x}" for s, x in windows(LONG)]],
        ["onset,duration,stage", [f"{s},{d},{x}" for s, d, x in runs(LONG)]],
    ],
)
def test_labels_of_the_recorded_time_skip_its_gaps(read, parts):
    samples = np.zeros(SECONDS + 360, np.float32)
    samples[600:900] = samples[9000:9060] = np.nan
    signal = Recording(samples, rate=1).timeline
    labels = read(*parts, signal=signal)
    assert night(labels, 732) == LONG[:20] + ["?"] * 10 + LONG[20:290] + ["?"] * 2 + LONG[290:]
    assert "without its gaps" in labels.notes[0]
    assert labels.account.rows == len(parts[-1])
    assert night(read(*parts, signal=signal, times="s")) == LONG
    assert night(read(*parts, signal=Recording(samples[:SECONDS], rate=1).timeline)) == LONG


def test_a_list_may_drop_the_part_of_a_window_before_each_gap(read):
    signal = Timeline(430, gaps=((80, 40), (200, 140)))
    onsets = [item.onset_s for item in read(LONG[:7], signal=signal).items]
    assert onsets == [0, 30, 120, 150, 340, 370, 400]


def test_labels_that_leave_a_gap_out_are_not_moved(read):
    signal = Timeline(900, gaps=((300, 60),))
    labels = read("onset,duration,stage", "0,300,W", "360,480,N2", signal=signal)
    assert list(labels.items) == [(0, 300, "W"), (360, 480, "N2")]


def test_training_and_inspect_know_the_gaps_and_the_rate(tmp_path):
    signals = {"EEG C4": noise(300), "Pulse": noise(300, 400)}
    channels = [edfio.EdfSignal(x, len(x) / 300, label=name) for name, x in signals.items()]
    edfio.Edf(channels, data_record_duration=30, annotations=[]).write(tmp_path / "a.edf")
    content = (tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    for onset_s in range(270, 149, -30):
        content = content.replace(b"+%d\x14\x14" % onset_s, b"+%d\x14\x14" % (onset_s + 90))
    (tmp_path / "a.edf").write_bytes(content)
    text(tmp_path / "a.txt", "onset (samples),duration,stage", "0,18000,W", "18000,12000,N2")
    for _ in ("read", "from the cache"):
        (recording,) = folder(tmp_path).recordings
        assert recording.labels.tolist() == [0] * 5 + [-1] * 3 + [0] + [2] * 4
    (row,) = inspect(tmp_path)["per_recording"]
    assert (row["class_counts"]["W"], row["class_counts"]["N2"]) == (6, 4)
    assert any("without its gaps" in warning for warning in row["warnings"])


def wall_clock(seconds, change_h):
    """Return the time on a clock that goes from 02:00 to 03:00, or from 03:00 back to 02:00."""
    return at(seconds, change_h * (seconds >= 3600 * (3 if change_h > 0 else 4)))


@pytest.mark.parametrize("change_h", [1, -1])
@pytest.mark.parametrize(
    ("header", "row", "count"),
    [
        ("Time,Stage", "{start:%H:%M:%S}", 720),
        ("Time,Stage", "{start:%Y-%m-%d %H:%M:%S}", 530),
        ("Start,End,Stage", "{start:%H:%M:%S},{end:%H:%M:%S}", 720),
        ("Start,End,Stage", "{start:%H:%M:%S},{end:%H:%M:%S}", None),
        ("Start,Duration,Stage", "{start:%H:%M:%S},{length}", None),
    ],
)
def test_summer_time_is_undone(read, change_h, header, row, count):
    spans = [(s, 30, x) for s, x in windows(LONG[:count])] if count else runs(LONG)
    rows = [
        row.format(start=wall_clock(s, change_h), end=wall_clock(s + d, change_h), length=d)
        + f",{x}"
        for s, d, x in spans
    ]
    labels = read(header, rows)
    assert list(labels.items) == spans
    assert "summer time" in labels.notes[0]


def test_an_unscored_hour_of_a_signal_that_has_it_is_no_summer_time(read):
    rows = [f"{at(s):%H:%M:%S},{x}" for s, x in windows(LONG)]
    labels = read("Time,Stage", rows[10:360], rows[480:])
    assert night(labels) == ["?"] * 10 + LONG[10:360] + ["?"] * 120 + LONG[480:]
    short = read("Time,Stage", rows[:360], rows[480:500], times="clock+0")
    assert night(short, 500)[480:] == LONG[480:500]


@pytest.mark.parametrize("change_h", [1, -1])
def test_stated_offsets_are_heeded(read, change_h):
    def stamp(seconds):
        clock = wall_clock(seconds, change_h)
        return f"{clock.isoformat()}+0{2 + (change_h if clock != at(seconds) else 0)}:00"

    rows = [f"{stamp(s)},{stamp(s + d)},{x}" for s, d, x in runs(LONG)]
    labels = read("start,end,stage", rows)
    assert (list(labels.items), labels.notes) == (runs(LONG), ())
    in_utc = Timeline(SECONDS + 600, Start.of_unix(UNIX_S - 7200 - 600))
    assert read("start,end,stage", rows, signal=in_utc).items[0].onset_s == 600


@pytest.mark.parametrize("zone_h", [0, -5, 5.5, 13])
@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Time,Stage", lambda s, h: f"{at(s, -h).isoformat()}Z"),
        ("Time (UTC),Stage", lambda s, h: f"{at(s, -h):%H:%M:%S}"),
        ("timestamp,stage", lambda s, h: f"{1000 * (UNIX_S + s - 3600 * h):.0f}"),
    ],
)
def test_utc_beside_a_signal_without_a_zone(read, zone_h, header, stamp):
    rows = [f"{stamp(s, zone_h)},{x}" for s, x in windows(LONG)]
    labels = read(header, rows)
    assert night(labels) == LONG
    assert any("UTC" in note for note in labels.notes) == bool(zone_h)
    with pytest.raises(UserError, match="does not settle"):
        read(header, rows[50:300])
    stated = f"{'unix' if 'stamp' in header else 'clock'}{zone_h:+g}"
    assert night(read(header, rows[50:300], times=stated), 300) == ["?"] * 50 + LONG[50:300]


@pytest.mark.parametrize("zone_h", [1, -2, 5.5])
def test_a_clock_of_another_zone_is_named(cured, zone_h):
    rows = [f"{at(s, -zone_h).isoformat()},{x}" for s, x in windows(LONG)]
    assert night(cured("time zone", "Time,Stage", rows[7:-9]))[7:-9] == LONG[7:-9]
    changes = [f"{at(s, -zone_h).isoformat()},{x}" for s, _, x in runs(LONG[:600])]
    if zone_h > 0:
        assert night(cured("time zone", "Time,Stage", changes), 600) == LONG[:600]


@pytest.mark.parametrize(
    "title",
    [
        ["EPOCH=30", "START=23:02:00"],
        ["EPOCH = 30", "START = 11:02:00 PM"],
        ["# Start time: 2024-03-30 23:02:00"],
        ["Epoch;30", "Start;23.02.00"],
        ["START=120 s"],
        [f"start={UNIX_S + 120:.0f}"],
    ],
)
def test_a_start_line_places_the_labels(read, title):
    numbered = ["Epoch,Stage", *(f"{n},{x}" for n, x in enumerate(LONG[4:], 1))]
    for body in (LONG[4:], numbered):
        labels = read(title, body)
        assert night(labels) == ["?"] * 4 + LONG[4:]
        assert "start +120 s" in labels.notes[0]


def test_a_start_line_in_doubt(read, cured):
    assert night(cured("without that line", "START=23:02:00", LONG))[4:] == LONG[:-4]
    assert night(read("START=23:02:00", LONG, times="s")) == LONG
    assert night(cured("seconds or epochs", "START=5", LONG)) == LONG
    assert "passed over" in read("START=23:02:00", LONG, signal=Timeline(SECONDS)).notes[0]
    repeated = read("Start: 23:02:00", "onset,duration,stage", "120,600,N2")
    assert repeated.items[0].onset_s == 120
    assert read("EPOCH=20", LONG).items[1].onset_s == 20


def test_stress_tables_share_all_this(tmp_path):
    def states(*rows, signal, header="onset,duration,label", **settings):
        labels = read_states(text(tmp_path / "e.csv", header, rows), signal, "e", **settings)
        return labels.to_windows(STATES, 6, 10).tolist()

    expected = [-1, 0, 0, 1, 1, 1]
    signal = Timeline(60, Start.of_unix(UNIX_S), rate=130)
    for per_s, length_per_s in ((1, 1), (1000, 1), (1000, 1000)):
        first, second = (f"{(UNIX_S + s) * per_s:.0f}" for s in (10, 30))
        rows = (f"{first},{20 * length_per_s},rest", f"{second},{30 * length_per_s},stress")
        assert states(*rows, signal=signal) == expected
    with pytest.raises(UserError, match="outside the signal"):
        states(*rows, signal=Timeline(60, Start.of_unix(UNIX_S + 86_400)))
    with pytest.raises(UserError, match=r"Unix times.*unknown"):
        states(*rows, signal=Timeline(60))
    rows = ("1300,2600,rest", "3900,3900,stress")
    with pytest.raises(UserError, match=r"--times\) to samples"):
        states(*rows, signal=signal)
    assert states(*rows, signal=signal, times="samples") == expected
    rows = ("2,2,rest", "4,3,stress")
    with pytest.raises(UserError, match="no stated length"):
        states(*rows, signal=signal, header="onset (epochs),duration,label")
    assert states(*rows, signal=signal, header="onset (10 s epochs),duration,label") == expected


@pytest.mark.parametrize("row", ["[{clock:%H:%M:%S}.000 30/03/2024] {n:8}", "{s}.000 0.0 0.0"])
def test_rdanns_other_forms_of_time(read, row):
    notes = {"W": "W", "N1": "1 LA", "N2": "2 H H", "N3": "3", "REM": "R OA"}
    rows = [
        row.format(clock=at(s, 0.9), n=250 * s, s=s) + f'  "  0  0  0\t{notes[x]}'
        for s, x in windows(LONG)[6:]
    ]
    assert night(read(rows)) == ["?"] * 6 + LONG[6:]


@needs_shared
def test_the_real_text_of_rdann():
    labels = read_stages(SHARED / "corpora/slpdb/slp14.an", Timeline(720 * 30))
    assert (labels.items[0], len(labels.items)) == ((180, 30, "W"), 714)


@needs_shared
@pytest.mark.parametrize("seconds", [29_460, 29_460 - 600])
def test_caps_real_labels_after_midnight_are_clock_times(tmp_path, seconds):
    shutil.copy(SHARED / "corpora/cap/nfle10.txt", tmp_path)
    start = datetime.time(23, 50, 31)
    write_edf(tmp_path / "nfle10.edf", {"C4-A1": noise(seconds, 2)}, rate=2, starttime=start)
    (recording,) = dataset_of("data=cap", f"data.root={tmp_path}", "data.rate=2").recordings
    scored = np.flatnonzero(recording.labels >= 0)
    assert (scored[0], scored[-1]) == (30, min(980, seconds // 30 - 1))
    signal = Timeline(seconds, Start.at(start))
    assert read_stages(tmp_path / "nfle10.txt", signal).items[0].onset_s == 900


def test_a_small_overhang_does_not_turn_clock_times_into_elapsed_ones(cured):
    signal = Timeline(SECONDS + 780, Start(86_400 - 600))
    rows = [f"{at(s + 3900):%H:%M:%S},{x}" for s, x in windows(LONG)]
    assert cured("time of day", "Time,Stage", rows, signal=signal).items[0].onset_s == 900


@pytest.mark.parametrize("corpus", ["cap", "folder", "drivedb"])
def test_the_keys_that_messages_name_need_no_plus(corpus):
    data = compose([f"data={corpus}", "data.times=clock+5.5", "data.decimal=comma"])["data"]
    assert (data["times"], data["decimal"]) == ("clock+5.5", "comma")


@pytest.mark.parametrize(("lines", "columns"), [(1, 2_000_000), (20, 100_000)])
def test_a_file_of_very_many_columns_is_refused_at_once(read, lines, columns):
    began = time.process_time()
    with pytest.raises(UserError, match=f"{columns:,} columns"):
        read([",".join("1" * columns)] * lines)
    assert time.process_time() - began < 4


def test_a_long_list_in_one_row_is_still_read(read):
    assert night(read(",".join(x for x in LONG for _ in range(15)), label_s=2)) == LONG


def test_a_short_scoring_in_epochs_is_not_taken_for_seconds(read, cured):
    rows = [f"{i},1,{stage}" for i, stage in enumerate(["W", "N1", "N2", "N2", "N3"] * 40)]
    labels = cured("in epochs they would fit", "onset,duration,stage", *rows)
    assert night(labels, 200) == ["W", "N1", "N2", "N2", "N3"] * 40
    by_second = [f"{i},1,{stage}" for i, stage in enumerate(np.repeat(["W", "N1"] * 5, 30))]
    assert night(read("onset,duration,stage", *by_second), 10) == ["W", "N1"] * 5


def test_utc_labels_that_fit_either_end_of_the_signal_are_refused(read):
    rows = [f"{at(30 * i, -2).isoformat()}Z,{LONG[i]}" for i in range(120, len(LONG))]
    with pytest.raises(UserError, match=r"clock\+1 or clock\+2"):
        read("time,stage", *rows)
    assert night(read("time,stage", *rows, times="clock+2"))[120:] == LONG[120:]


def test_a_list_that_nearly_fits_without_the_gaps_is_refused(read):
    signal = Timeline(SECONDS + 600, SIGNAL.start, gaps=((3000, 600),))
    with pytest.raises(UserError, match="nearly fits the 21600 s"):
        read(*LONG[:-1], signal=signal)
    assert night(read(*LONG[:-1], "?", signal=signal), 739)[120:] == LONG[100:-1]
    assert night(read(*LONG[:-1], signal=signal, times="s"), 719) == LONG[:-1]


@pytest.mark.parametrize("header", [["onset,stage"], ["start,0"], ["EPOCH,30"], []])
def test_a_start_line_of_two_cells_is_no_header(read, header):
    rows = [f"{30 * i},{stage}" for i, stage in enumerate(LONG[4:])]
    assert night(read("Start Time,23:02:00", *header, *rows))[4:] == LONG[4:]


def test_lights_may_stand_in_a_timed_column_of_stages(read):
    rows = [f"{30 * i},30,{stage}" for i, stage in enumerate(LONG)]
    labels = read("onset,duration,stage", *rows[:4], "120,0,Lights off", *rows[4:])
    assert night(labels) == LONG
    assert list(labels.events) == [(120, 0, "Lights off")]
    with pytest.raises(UserError, match="not a known stage"):
        read("onset,duration,stage", "0,30,Dozing (lights off)", *rows[1:])


def test_elapsed_is_not_advised_where_it_cannot_work(read):
    rows = [f"{at(30 * i):%H:%M:%S},{stage}" for i, stage in enumerate(LONG)]
    with pytest.raises(UserError, match="write the true start time") as error:
        read("time,stage", *rows, signal=Timeline(SECONDS, None))
    assert "times=elapsed" not in str(error.value)
