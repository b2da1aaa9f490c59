import datetime

import numpy as np
import pytest

from vigilab.errors import UserError
from vigilab.signals.read import describe_signal, is_recording, read_recording
from vigilab.signals.recording import Start

X = np.random.default_rng(0).normal(0, 90, 4000).round(3)
ALL = np.arange(len(X))
UNIX_S = 1_709_287_200
DAY = datetime.date(2024, 3, 1)
UTC_START = Start(36_000, DAY, 0)


def read(folder, lines, channel=None, rate=None, kind="ECG"):
    (path := folder / "a.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    recording = read_recording(path, channel, kind, rate)
    assert describe_signal(path, rate, channel).timeline == recording.timeline
    return recording


def assert_holds(recording, kept=ALL):
    expected = np.where(np.isin(ALL, kept), X, np.nan)
    np.testing.assert_allclose(recording.samples, expected, atol=1e-3)


def comma(value):
    return str(value).replace(".", ",")


def watch(rate_line, unit_line="Unit,µV", cell=str):
    dates = ['Born,"1 Jan 1980"', "Recorded,2024-03-01 10:00:00 +0100", "Symptoms,"]
    device = ["Version,1.90", 'Device,"Watch6,2"', rate_line, "", "", "Lead,Lead I", unit_line, ""]
    return ["Name,A Person", *dates, *device, *map(cell, X)]


@pytest.mark.parametrize(
    ("lines", "rate"),
    [
        (watch("Sample Rate,512 hertz"), 512),
        (watch("Sample Rate,512.844 Hz", cell=lambda x: f"{x},"), 512.844),
        (watch("Messrate,511,562\xa0Hertz", "Einheit,µV", comma), 511.562),
        (
            watch('Fréquence d\u2019échantillonnage,"512,5 hertz"', cell=lambda x: f'"{comma(x)}"'),
            512.5,
        ),
        (watch("Abtastrate;512 Hertz", "Einheit;µV", lambda x: f"{comma(x)};"), 512),
        (
            watch("Taajuus,512 hertsiä", "Yksikkö,µV", lambda x: comma(x).replace("-", "\u2212")),
            512,
        ),
        (watch("Частота,512 герц", "Единица,мкВ", comma), 512),
        (watch("サンプルレート,512ヘルツ", "単位,\u03bcV"), 512),
        (watch("קצב,512 הרץ", cell=lambda x: f"\u200e{x}"), 512),
    ],
    ids=range(9),
)
def test_a_watch_in_any_locale(tmp_path, lines, rate):
    recording = read(tmp_path, lines)
    assert (recording.rate, recording.channel, recording.unit) == (rate, "ECG", "uV")
    assert (recording.start, recording.notes) == (Start(36_000, DAY, 3600), ())
    assert_holds(recording)
    assert is_recording(tmp_path / "a.csv")
    contradicted = read(tmp_path, lines, rate=250)
    assert contradicted.rate == rate
    assert "not the 250 Hz" in contradicted.notes[0]


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("# Sampling Rate (Hz):= 250.00", 250),
        ("fs=256, gain=2", 256),
        ("Sample rate: 1,000 Hz", 1000),
        ("Sampling frequency 2 kHz", 2000),
        ("Notch,50 Hz\nLow pass,100 Hz\nSample rate,500", 500),
        ("Notch,50 Hz", None),
        ("Low pass,150 Hz", None),
        ("EEG 0.5-100 Hz", None),
        ("Rate,72", None),
        ("Sampling interval,4 ms", None),
        ("ECG sample rate,250\nACC sample rate,25", None),
    ],
)
def test_only_a_sampling_rate_is_taken_for_one(tmp_path, line, rate):
    lines = [line, "ECG", *map(str, X)]
    if rate is None:
        with pytest.raises(UserError, match="--rate"):
            read(tmp_path, lines)
    recording = read(tmp_path, lines, rate=None if rate else 300)
    assert (recording.rate, recording.notes) == (rate or 300, ())
    assert_holds(recording)


def test_a_frequency_under_an_unknown_key_is_a_guess_that_the_user_overrides(tmp_path):
    lines = ["Taajuus,512 Hz", "Yksikkö,µV", *map(comma, X)]
    for given, rate in [(None, 512), (250, 250)]:
        recording = read(tmp_path, lines, rate=given)
        assert recording.rate == rate
        assert "Taajuus,512 Hz" in recording.notes[0]
        assert_holds(recording)


def test_times_come_before_a_stated_rate(tmp_path):
    lines = ["Sample rate,500 Hz", "ms,uV", *(f"{4 * i},{abs(X[i]):.0f}" for i in ALL)]
    recording = read(tmp_path, lines)
    assert recording.rate == 250
    assert "states 500 Hz" in recording.notes[0]


def test_a_heading_that_ends_in_a_unit_is_no_unit_line(tmp_path):
    whole = np.abs(X).round()
    recording = read(tmp_path, ["Time,uV", *(f"{4 * i},{whole[i]:.0f}" for i in ALL)])
    np.testing.assert_equal(recording.samples, whole)


def iso(seconds):
    moment = datetime.datetime(2024, 3, 1, 23) + datetime.timedelta(seconds=float(seconds))
    return moment.isoformat(" ", "milliseconds")


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize("packet", [1, 12])
@pytest.mark.parametrize("first_blink", [9, 2000])
def test_rows_of_events_are_no_samples(tmp_path, separator, packet, first_blink):
    cell = str if separator == "," else comma
    rows = [["TimeStamp", "Delta_AF7", "RAW_AF7", "RAW_TP10", "HSI_AF7", "Elements"]]
    if first_blink < 500:
        rows.append([iso(-3), "", "", "", "", "/muse/event/connected"])
    for i in ALL:
        stamp = iso(i // packet * packet / 256)
        rows.append([stamp, cell(0.5), "" if i == 3001 else cell(X[i] + 800), "800", "1"])
        if i >= first_blink and i % 50 == 0:
            rows.append([stamp, "", "", "", "", "/muse/elements/blink"])
    recording = read(tmp_path, map(separator.join, rows), kind="EEG")
    assert (recording.rate, recording.channel) == (256, "AF7-TP10")
    assert recording.start == Start(82_800, DAY)
    assert_holds(recording, np.delete(ALL, 3001))
    assert is_recording(tmp_path / "a.csv")


def test_exact_times_tell_an_idle_row_from_a_missing_sample(tmp_path):
    lines = ["TimeStamp,RAW_AF7"]
    for i in ALL:
        lines.append(f"{iso(i / 256)},{'' if i == 77 else X[i]}")
        if i % 100 == 50:
            lines.append(f"{iso(i / 256)},")
    recording = read(tmp_path, lines)
    assert recording.rate == 256
    assert_holds(recording, np.delete(ALL, 77))


def test_a_missing_sample_with_a_remark_keeps_its_place(tmp_path):
    rows = (
        f"{i // 20 * 0.08:.2f},{'' if i == 30 else X[i]},{'' if i % 10 else 'tone'}" for i in ALL
    )
    assert_holds(read(tmp_path, ["t,ECG,note", *rows]), np.delete(ALL, 30))


@pytest.mark.parametrize("is_rate_given", [False, True])
@pytest.mark.parametrize("stamped", ["first", "last", "every"])
@pytest.mark.parametrize(("size", "rate"), [(2, 200), (80, 130), (500, 512)])
def test_one_stamp_a_packet(tmp_path, size, rate, stamped, is_rate_given):
    kept = ALL[ALL // size != 2000 // size]

    def stamp(i):
        row = i // size * size + (size - 1 if stamped == "last" else 0)
        return UNIX_S * 10**9 + int(row) * 10**9 // rate if stamped == "every" or i == row else ""

    lines = ["time,ecg", *(f"{stamp(i)},{X[i]}" for i in kept)]
    recording = read(tmp_path, lines, rate=rate if is_rate_given else None)
    assert recording.rate == rate
    assert recording.start.clock_s == pytest.approx(36_000, abs=1e-5)
    assert_holds(recording, kept)


@pytest.mark.parametrize("seed", range(3))
def test_packets_that_arrive_unsteadily_leave_no_gap(tmp_path, seed):
    late_ms = np.random.default_rng(seed).uniform(0, 90, len(X))
    stamps = ("" if i % 73 else round(UNIX_S * 1e3 + i / 0.13 + late_ms[i]) for i in ALL)
    recording = read(tmp_path, ["time;ecg", *map("{};{}".format, stamps, map(comma, X))])
    assert recording.rate == 130
    assert_holds(recording)


@pytest.mark.parametrize("heading", ["Timestamp,Sample", "Aikaleima,Näyte"])
def test_a_signal_under_any_heading(tmp_path, heading):
    rows = (f"{UNIX_S + i / 200:.4f},{X[i]}" for i in ALL)
    recording = read(tmp_path, ["    ECG    01.03.2410.00.00200 ", heading, *rows])
    assert (recording.rate, recording.channel) == (200, heading.split(",")[1])
    assert_holds(recording)
    assert is_recording(tmp_path / "a.csv")


def test_a_sample_column_that_counts_is_no_channel(tmp_path):
    assert_holds(read(tmp_path, ["Sample,value", *(f"{i % 16},{X[i]}" for i in ALL)], rate=200))


def test_a_named_column_is_always_taken(tmp_path):
    lines = ["time (s),Marker", *(f"{i / 200},{X[i]}" for i in ALL)]
    with pytest.raises(UserError, match="--channel"):
        read(tmp_path, lines)
    assert_holds(read(tmp_path, lines, "marker"))
    intervals = list(map(str, 850 + X.round()))
    with pytest.raises(UserError, match="--channel 'column 1'"):
        read(tmp_path, intervals, rate=200)
    recording = read(tmp_path, intervals, "column 1", rate=200)
    np.testing.assert_equal(recording.samples, 850 + X.round())
    assert "RR intervals" in recording.notes[0]


@pytest.mark.parametrize(
    ("heading", "stamp", "start"),
    [
        ("time", lambda i: UNIX_S + 0.25 + i / 200, Start(36_000.25, DAY, 0)),
        ("time (ms)", lambda i: UNIX_S * 10**3 + 5 * i, UTC_START),
        ("time", lambda i: UNIX_S * 10**6 + 5000 * i, UTC_START),
        ("time (us)", lambda i: UNIX_S + 5000 * i, None),
        ("time", lambda i: f"{iso(i / 200)}Z", Start(82_800, DAY, 0)),
        ("time", lambda i: f"{iso(i / 200)}-03:30", Start(82_800, DAY, -12_600)),
        ("time", lambda i: iso(i / 200), Start(82_800, DAY)),
        ("ts,date", lambda i: f"{UNIX_S + i / 200},{iso(i // 200)}", Start(82_800, DAY, 46_800)),
    ],
    ids=range(8),
)
def test_the_start_and_its_zone(tmp_path, heading, stamp, start):
    recording = read(tmp_path, [f"{heading},ECG", *(f"{stamp(i)},{X[i]}" for i in ALL[:600])])
    assert (recording.rate, recording.start) == (200, start)
    is_utc = start is not None and start.utc_offset_s == 0
    assert any("UTC" in note for note in recording.notes) == is_utc


def test_brainflow_starts_at_its_unix_time(tmp_path):
    rows = ([i % 256, X[i], *[0] * 20, UNIX_S + i / 250, 0] for i in ALL[:300])
    lines = ["\t".join(f"{value:.6f}" for value in row) for row in rows]
    assert read(tmp_path, lines, 1, rate=250).start == UTC_START
