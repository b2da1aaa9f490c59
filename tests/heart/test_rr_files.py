"""Files of RR intervals and beat times, written from known beats and read back."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import wfdb

from vigilab.errors import UserError
from vigilab.heart.read import holds_beats, read_beats
from vigilab.signals import read_recording

DATA = Path(__file__).parents[3] / "shared" / "data"
RR = np.round(900 + 70 * np.sin(np.arange(400) / 3) + np.random.default_rng(0).normal(0, 30, 400))
RR = RR.astype(int)
ENDS = np.cumsum(RR)
TIMES_S = np.append(0, ENDS) / 1000
NOON = datetime.datetime(2024, 3, 1, 12, tzinfo=datetime.UTC)
UNIX_MS = int(NOON.timestamp() * 1000)


def lines(values, header=""):
    return header + "".join(f"{value}\n" for value in values)


def clock(ms, start=NOON):
    return (start + datetime.timedelta(milliseconds=int(ms))).isoformat(timespec="milliseconds")[
        :23
    ]


def pairs(form, header=""):
    return lines((form(int(end), int(rr)) for end, rr in zip(ENDS, RR, strict=True)), header)


def written(tmp_path, text, name="beats.txt"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


KUBIOS = (
    "Kubios HRV Standard\n  Mean RR (ms):, 900\nRR INTERVAL DATA and SPECTRUM ESTIMATES\n\n"
    ",SAMPLE 1\n,RR Data,,FFT spectrum,\n"
    ",Time,RR interval,Frequency,PSD\n,(s),(s),(Hz),(ms^2/Hz)\n"
)
FORMS = {
    "ms": lines(RR),
    "s": lines(RR / 1000),
    "headed": lines(RR, "R-R Interval (ms)\n"),
    "titled": lines(RR, "Name: Ann\nAge 31\n\nRR\n"),
    "double spaced": lines(f"{rr}\n" for rr in RR),
    "with units": lines(f"{rr} ms" for rr in RR),
    "thousands": lines(f"{rr:,}" for rr in RR),
    "decimal commas": lines(RR / 1000).replace(".", ","),
    "one row": ",".join(map(str, RR)),
    "a list": str(RR.tolist()),
    "one row, decimal commas": ";".join(map(str, RR / 1000)).replace(".", ","),
    "pandas": lines((f"{i},{rr}" for i, rr in enumerate(RR)), ",0\n"),
    "numbered": lines(f"{i + 1},{rr}" for i, rr in enumerate(RR)),
    "times": lines(TIMES_S),
    "times, decimal commas": lines(TIMES_S).replace(".", ","),
    "times in ms": lines([0, *ENDS], "time_ms\n"),
    "clock times": lines(map(clock, [0, *ENDS])),
    "unix times": lines(UNIX_MS + np.append(0, ENDS)),
    "time and RR": pairs(lambda end, rr: f"{end / 1000} {rr / 1000}"),
    "time and RR in ms": pairs(lambda end, rr: f"{end},{rr}"),
    "start and RR": pairs(lambda end, rr: f"{(end - rr) / 1000};{rr};{60000 // rr}", "t;IBI;HR\n"),
    "Polar Flow": pairs(lambda _, rr: f"{rr},false", "duration,offline\n"),
    "Sensor Logger": pairs(
        lambda end, rr: f"{clock(end + -end % 1000)};{rr}", "Phone timestamp;RR-interval [ms]\n"
    ),
    "Sensor Logger PPI": pairs(
        lambda end, rr: f"{clock(end + -end % 5000)};{rr};10;0;1;1;66",
        "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr\n",
    ),
    "HRV Logger": pairs(
        lambda end, rr: f"{UNIX_MS + end}, {rr}, {end}", "timestamp, rr, since_start \n"
    ),
    "Empatica": pairs(lambda end, rr: f"{end / 1000},{rr / 1000}", "1709294400.000000, IBI\n"),
    "hrm": lines(RR, "[Params]\nDate=20240301\nStartTime=12:00:00.0\nInterval=238\n\n[HRData]\n"),
    "sdf": lines(RR, "[HEADER]\nSTARTTIME=01.03.2024 12:00.00\n[CUSTOM1]\n"),
    "Kubios": pairs(lambda end, rr: f",{end / 1000},{rr / 1000},0.1,20,", KUBIOS),
}
DATED = ("clock times", "unix times", "Sensor Logger", "HRV Logger", "Empatica", "hrm", "sdf")


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_beats(tmp_path, form):
    path = written(tmp_path, FORMS[form])
    beats = read_beats(path)
    assert holds_beats(path)
    np.testing.assert_allclose(beats.times_s, TIMES_S, atol=1e-6)
    assert not len(beats.unusable_s)
    if form in DATED:
        assert beats.start.date == NOON.date()
        assert beats.start.clock_s == pytest.approx(12 * 3600, abs=0.05)


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Beat", "RR (s)"], *enumerate((RR / 1000).tolist())]:
        book.active.append(row)
    book.save(tmp_path / "rr.xlsx")
    assert holds_beats(tmp_path / "rr.xlsx")
    np.testing.assert_allclose(read_beats(tmp_path / "rr.xlsx").times_s, TIMES_S)


@pytest.mark.parametrize("cell", ["", "0", "NaN", "65535"])
def test_a_missing_interval_is_not_closed_up(tmp_path, cell):
    beats = read_beats(written(tmp_path, lines([*RR[:100], cell, *RR[101:]])))
    np.testing.assert_allclose(beats.unusable_s, [TIMES_S[100:102]], atol=0.15)
    assert "1 intervals are blank" in beats.notes[0]


@pytest.mark.parametrize("seed", range(6))
def test_packets_show_a_dropout_and_keep_the_clock_across_midnight(tmp_path, seed):
    rng = np.random.default_rng(seed)
    first, n_lost = rng.integers(50, 300), rng.integers(3, 40)
    arrivals = np.maximum.accumulate(ENDS + -ENDS % 1000 + rng.exponential(60, len(RR)))
    late = NOON.replace(hour=23, minute=57)
    rows = [f"{clock(ms, late)[11:]};{rr}" for ms, rr in zip(arrivals, RR, strict=True)]
    del rows[first : first + n_lost]
    beats = read_beats(written(tmp_path, lines(rows, "Phone timestamp;RR-interval [ms]\n")))
    np.testing.assert_allclose(beats.unusable_s, [TIMES_S[[first, first + n_lost]]], atol=0.2)
    assert beats.duration_s == pytest.approx(TIMES_S[-1], abs=0.2)


def test_a_packet_may_hold_several_intervals_or_none(tmp_path):
    rows = [
        f"{clock(ms)},66,{' '.join(map(str, RR[(ms - 1000 < ENDS) & (ms >= ENDS)]))}"
        for ms in range(1000, ENDS[-1] + 1000, 1000)
    ]
    for text in (lines(rows), lines(rows).replace(" ", ",")):
        beats = read_beats(written(tmp_path, f"time,hr,rr\n{text}"))
        np.testing.assert_allclose(beats.times_s, TIMES_S)


def test_exact_times_and_flags_mark_what_is_lost(tmp_path):
    rows = FORMS["Empatica"].splitlines()
    beats = read_beats(written(tmp_path, lines(rows[:51] + rows[52:])))
    np.testing.assert_allclose(beats.unusable_s, [TIMES_S[50:52]])
    text = FORMS["Polar Flow"].replace("false", "true", 2)
    np.testing.assert_allclose(read_beats(written(tmp_path, text)).unusable_s, [TIMES_S[[0, 2]]])


def ecg_counts(rate):
    time_s = np.arange(30 * rate) / rate
    spikes = np.exp(-(((time_s[:, None] - TIMES_S[:40]) / 0.015) ** 2)).sum(axis=1)
    return (512 + 300 * spikes + np.random.default_rng(0).normal(0, 3, len(time_s))).astype(int)


OTHER_FILES = {
    "ECG counts": lines(ecg_counts(250)),
    "ECG counts at 100 Hz": lines(ecg_counts(100)),
    "timed counts": lines(f"{i / 250},{rr}" for i, rr in enumerate(RR)),
    "named ECG": lines(RR, "ECG\n"),
    "stages": lines([0, 1, 2, 2, 2, 3, 4] * 20),
    "conditions": "onset,duration,label\n0,300,rest\n300,600,maths\n900,300,rest\n",
    "events": pairs(lambda end, _: f"{end / 1000},tone", "time,what\n"),
    "heart rate": pairs(
        lambda end, rr: f"{clock(end)};{60000 // rr}", "Phone timestamp;HR [bpm]\n"
    ),
    "bare heart rate": lines(60000 // RR),
    "RR each second": lines((f"{i},{rr}" for i, rr in enumerate(RR)), "time (s),RR (ms)\n"),
    "a counter": lines(range(400)),
    "our beats": lines((f"{time_s},normal" for time_s in TIMES_S), "time_s,kind\n"),
    "prose": "Notes\nThe strap slipped at 12:30.\n",
    "empty": "",
}


@pytest.mark.parametrize("kind", OTHER_FILES)
def test_other_files_are_not_taken_for_beats(tmp_path, kind):
    path = written(tmp_path, OTHER_FILES[kind])
    assert not holds_beats(path)
    with pytest.raises(UserError, match=r"beats\.txt"):
        read_beats(path)


def test_regular_artefacts_do_not_make_intervals_an_ecg(tmp_path):
    intervals = np.tile(RR, 10)
    intervals[::50] *= 2
    assert holds_beats(written(tmp_path, lines(intervals)))


@pytest.mark.parametrize(
    ("text", "cure", "settings"),
    [
        (lines(np.append(0, ENDS) * 2), "--unit ms, or", {"rate": 2000}),
        (lines([0, *ENDS], "sample\n"), "--rate", {"rate": 1000}),
        (lines(RR, "RR (s)\n"), "--unit", {"unit": "ms"}),
        (
            pairs(lambda end, rr: f"{end % 300 + 700},{rr}", "RR raw,RR\n"),
            "--channel",
            {"column": 2},
        ),
    ],
)
def test_a_doubt_is_refused_with_the_flag_that_settles_it(tmp_path, text, cure, settings):
    path = written(tmp_path, text)
    assert holds_beats(path)
    with pytest.raises(UserError, match=cure):
        read_beats(path)
    np.testing.assert_allclose(read_beats(path, **settings).times_s, TIMES_S)


def test_a_stated_unit_is_followed_and_a_bad_cell_is_named(tmp_path):
    beats = read_beats(written(tmp_path, lines(RR)), unit="1/1024s")
    np.testing.assert_allclose(beats.times_s, TIMES_S / 1.024)
    with pytest.raises(UserError, match="line 101: '9o0' is no number"):
        read_beats(written(tmp_path, lines([*RR[:100], "9o0", *RR[101:]])))
    with pytest.raises(UserError, match="line 2: 'about 900' is no number"):
        read_beats(written(tmp_path, lines(["RR", "about 900", *RR])))


def test_intervals_that_outrun_their_times_are_warned_of(tmp_path):
    text = pairs(lambda end, rr: f"{clock(end + -end % 1000)};{rr * 1.024:.0f}", "time;rr\n")
    assert "1/1024s" in read_beats(written(tmp_path, text)).notes[0]
    assert not read_beats(written(tmp_path, text), unit="1/1024s").notes


def test_the_signal_readers_point_to_the_heart_command(tmp_path):
    for text in (FORMS["headed"], FORMS["ms"]):
        with pytest.raises(UserError, match="vigilab heart"):
            read_recording(written(tmp_path, text), kind="ECG", rate=250)


def test_annotations_as_wfdb_writes_them_and_as_rdann_prints_them(tmp_path):
    symbols = list("N+NV~N~NL[!]NN")
    subtypes = np.zeros(len(symbols), int)
    subtypes[4] = -1
    samples = 200 * np.arange(1, len(symbols) + 1)
    wfdb.wrann("night", "qrs", samples, symbols, subtypes, fs=250, write_dir=str(tmp_path))
    rows = zip(samples, symbols, subtypes, strict=True)
    text = lines(
        f"  0:{n / 250:06.3f} {n:8} {symbol:>5} {sub:4}    0    0" for n, symbol, sub in rows
    )
    for path in (tmp_path / "night.qrs", written(tmp_path, text)):
        beats = read_beats(path)
        assert holds_beats(path)
        np.testing.assert_allclose(beats.times_s, 0.8 * np.array([1, 3, 4, 6, 8, 9, 13, 14]))
        assert np.flatnonzero(beats.is_odd).tolist() == [2]
        np.testing.assert_allclose(beats.unusable_s, [[4, 5.6], [8, 9.6]])


@pytest.mark.skipif(not (DATA / "mitdb").is_dir(), reason="needs mitdb")
def test_real_annotations_agree_with_wfdb():
    for path in sorted((DATA / "mitdb").glob("*.atr"))[:4]:
        marks = wfdb.rdann(str(path.with_suffix("")), "atr")
        is_beat = ~np.isin(marks.symbol, list('+~|"x[]!'))
        np.testing.assert_allclose(read_beats(path).times_s, marks.sample[is_beat] / marks.fs)
        assert not holds_beats(path.with_suffix(".dat"))


def test_damaged_files_raise_only_user_errors(tmp_path):
    rng = np.random.default_rng(1)
    for text in FORMS.values():
        for _ in range(6):
            content = bytearray(text.encode()[: rng.integers(1, 900)])
            for place in rng.integers(0, len(content), 4):
                content[place] = rng.choice(list(b"\n,;:-. 09e\0"))
            (tmp_path / "cut.txt").write_bytes(content)
            is_held = holds_beats(tmp_path / "cut.txt")
            try:
                beats = read_beats(tmp_path / "cut.txt")
            except UserError:
                continue
            assert is_held
            assert np.all(np.diff(beats.times_s) > 0)
