import datetime
import json

import numpy as np
import pytest
from helpers import bounded

from vigilab.errors import UserError
from vigilab.signals.formats.text import number_table as table
from vigilab.signals.read import describe_signal, is_recording, read_recording
from vigilab.signals.recording import Start

X = np.random.default_rng(0).normal(0, 90, 3000).round(2)
ALL = np.arange(len(X))
FEW_LOST = np.delete(ALL, range(700, 707))
PAUSED = np.delete(ALL, [*range(700, 707), *range(1200, 2100)])
START = Start(86395, datetime.date(2021, 3, 4))


def iso(seconds):
    moment = datetime.datetime(2021, 3, 4, 23, 59, 55) + datetime.timedelta(seconds=float(seconds))
    return moment.isoformat(timespec="milliseconds")


def text_of(heading, rows):
    return "\n".join([*heading.splitlines(), *rows]) + "\n"


def polar(kept):
    return text_of(
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]",
        (f"{iso(i // 73 * 73 / 130)};{6 * 10**17 + i * 7692000};{i * 7.692};{X[i]}" for i in kept),
    )


def openbci(kept):
    return text_of(
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Other, Timestamp, Timestamp (Formatted)",
        (f"{i % 256}.0, {X[i]}, 1.0, 0.0, {1.6e9 + i / 250}, {iso(i / 250)}" for i in kept),
    )


def old_openbci(kept):
    return text_of(
        "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex",
        (f"{i % 256}, {X[i]}{', 0.00' * 10}, {iso(i / 250)[11:]}" for i in kept),
    )


def opensignals(kept):
    device = {
        "sensor": ["ECG"],
        "label": ["A1"],
        "column": ["nSeq", "I1", "I2", "O1", "O2", "A1"],
        "resolution": [4, 1, 1, 1, 1, 10],
        "sampling rate": 100,
        "date": "2021-3-4",
        "time": "23:59:55.0",
        "device": "bitalino_rev",
    }
    return text_of(
        f"# OpenSignals Text File Format\n# {json.dumps({'20:16': device})}\n# EndOfHeader",
        (f"{i % 16}\t0\t0\t0\t0\t{X[i] + 512:.2f}\t" for i in kept),
    )


def brainflow(kept):
    rows = ([i % 256, X[i], *[0] * 20, 1.6e9 + i / 250, 0] for i in kept)
    return text_of("", ("\t".join(f"{value:.6f}" for value in row) for row in rows))


def timed(kept, heading="Time (s),EEG (mV)", stamp=lambda i: f"{i / 250:.3f}"):
    return text_of(heading, (f"{stamp(i)},{X[i] / 1000:.5f}" for i in kept))


def column(kept):
    return text_of("", (str(X[i]) for i in kept))


def read(folder, text, channel="#1", rate=None, encoding="utf-8"):
    (path := folder / "a.txt").write_bytes(text.encode(encoding))
    recording = read_recording(path, channel, rate=rate)
    assert describe_signal(path, rate).timeline == recording.timeline
    return recording


def assert_holds(recording, kept):
    expected = np.where(np.isin(ALL, kept), X, np.nan)
    np.testing.assert_allclose(recording.samples, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("write", "kept", "rate", "unit", "start"),
    [
        (polar, PAUSED, 130, "uV", START),
        (openbci, PAUSED, 250, "uV", START),
        (old_openbci, PAUSED, 250, "uV", Start(86395)),
        (opensignals, FEW_LOST, 100, "", START),
        (timed, PAUSED, 250, "uV", None),
    ],
)
def test_formats_that_state_their_rate(tmp_path, write, kept, rate, unit, start):
    recording = read(tmp_path, write(kept))
    assert (recording.rate, recording.unit, recording.start) == (rate, unit, start)
    assert_holds(recording, kept)
    assert "s missing" in recording.notes[0]
    assert is_recording(tmp_path / "a.txt")
    assert "not the 77 Hz" in read(tmp_path, write(kept), rate=77).notes[-1]


@pytest.mark.parametrize(("write", "kept"), [(brainflow, PAUSED), (column, ALL)])
def test_formats_that_need_a_rate(tmp_path, write, kept):
    with pytest.raises(UserError, match=r"a\.txt.*--rate.*data\.source_rate"):
        read(tmp_path, write(kept))
    assert not is_recording(tmp_path / "a.txt")
    assert_holds(read(tmp_path, write(kept), rate=250), kept)


def test_accelerometers_are_not_channels(tmp_path):
    (path := tmp_path / "a.txt").write_text(old_openbci(ALL))
    assert len(describe_signal(path).channels) == 8


@pytest.mark.parametrize(
    ("heading", "stamp", "rate"),
    [
        ("time_ms,ECG_mV", lambda i: i * 4, 250),
        ("time,ECG [mV]", lambda i: i * 4, 250),
        ("t,ECG [mV]", lambda i: f"{i / 256:.3f}", 256),
        ("t,ECG [mV]", lambda i: f"{i / 700:.3f}", 700),
        ("t,ECG [mV]", lambda i: f"{i / 960:.3f}", 960),
        ("t,ECG [mV]", lambda i: f"{i / 199.8:.6f}", 199.8),
        ("timestamp,ECG [mV]", lambda i: 1_600_000_000_000 + i * 2, 500),
        ("when,ECG [mV]", lambda i: iso(i / 250), 250),
        ("when,ECG [mV]", lambda i: iso(i / 250)[11:], 250),
        ("'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'", lambda i: f"'0:{i / 360:06.3f}'", 360),
    ],
)
def test_the_rate_and_the_gaps_come_from_the_times(tmp_path, heading, stamp, rate):
    recording = read(tmp_path, timed(PAUSED, heading, stamp), None)
    assert recording.rate == pytest.approx(rate, abs=1e-4)
    assert_holds(recording, PAUSED)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda i: i // 20 * 0.08,
        lambda i: i // 20 * 0.08 + i % 20 * 1e-4,
        lambda i: i / 250 + X[i] / 1e5,
        lambda i: (1200 if 1100 < i < 1200 else i) // 20 * 0.08,
    ],
    ids=["packets", "on arrival", "jitter", "stall"],
)
def test_unsteady_times_make_no_gaps(tmp_path, stamp):
    recording = read(tmp_path, timed(ALL, stamp=stamp))
    assert recording.rate == pytest.approx(250, rel=1e-2)
    assert_holds(recording, ALL)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("separator", [";", "\t", " ", "|"])
def test_encodings_separators_and_decimal_commas(tmp_path, encoding, separator):
    rows = (f"{i / 250}{separator}{X[i]}".replace(".", ",") for i in ALL)
    text = text_of(f"Nacht 1\nZeit (s){separator}EEG (µV)", rows).replace("\n", "\r\n")
    recording = read(tmp_path, text, "EEG", encoding=encoding)
    assert (recording.rate, recording.unit) == (250, "uV")
    assert_holds(recording, ALL)


@pytest.mark.parametrize(
    "text",
    [
        column(ALL).replace(".", ","),
        "ECG\n" + column(ALL).replace(".", ","),
        old_openbci(ALL).replace(".", ","),
        text_of(",0", (f"{i},{X[i]}" for i in ALL)),
        timed(ALL) + "12.0",
        timed(ALL, "Time (s),EEG (mV)\ns,-"),
        "EEG\n-\n" + column(ALL),
        timed(ALL) + ",\n,\nTotal,\n\0\0\0",
    ],
    ids=[
        "commas",
        "headed commas",
        "commas in OpenBCI",
        "pandas",
        "cut row",
        "units row",
        "no unit",
        "footer",
    ],
)
def test_untidy_files(tmp_path, text):
    assert_holds(read(tmp_path, text, rate=250), ALL)


def test_a_cell_without_a_number_keeps_its_place(tmp_path):
    cells = column(ALL).split()
    cells[0], cells[5], cells[9] = "nan", "#VALUE!", '""'
    recording = read(tmp_path, text_of("EEG", cells), "EEG", rate=250)
    assert_holds(recording, np.delete(ALL, [0, 5, 9]))
    assert "#VALUE!" in recording.notes[0]


@pytest.mark.parametrize("mark", [",", "."])
def test_whole_numbers_with_thousands_marks(tmp_path, mark):
    whole = (X * 10).round()
    rows = (f"{i * 4};{whole[i]:,.0f}".replace(",", mark) for i in ALL)
    np.testing.assert_equal(read(tmp_path, text_of("ms;ECG", rows)).samples, whole)


def test_a_bad_first_row_is_no_heading(tmp_path):
    recording = read(tmp_path, timed(ALL).replace(f"{X[0] / 1000:.5f}", "about 1", 1), "EEG")
    assert_holds(recording, ALL[1:])


def test_blocks_join_up(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_CHARS", 9999)
    assert_holds(read(tmp_path, polar(PAUSED)), PAUSED)


RR = 850 + X.round()


@pytest.mark.parametrize(
    "text",
    [
        "W\nN1\nN2\n" * 99,
        "0\n1\n2\n5\n" * 99,
        "file,subject\na.edf,1\nb.edf,2\n",
        text_of("onset,duration,stage", (f"{30 * i},30,2" for i in ALL)),
        text_of("time,value", (f"{30 * i},{i % 5}" for i in ALL)),
        text_of("time (s),EEG power", (f"{30 * i},{X[i]}" for i in ALL)),
        text_of("", map(str, RR)),
        text_of("", map(str, RR / 1000)),
        text_of("", map(str, RR.cumsum())),
        text_of("Phone timestamp;RR-interval [ms]", (f"{iso(i)};{RR[i]}" for i in ALL)),
    ],
    ids=range(10),
)
def test_labels_and_intervals_are_no_signal(tmp_path, text):
    (path := tmp_path / "a.txt").write_text(text)
    for function in (read_recording, describe_signal):
        for rate in (None, 250):
            with pytest.raises(UserError, match=r"a\.txt"):
                function(path, rate=rate)
    assert not is_recording(path)


def test_counts_in_the_range_of_intervals_are_a_signal_if_they_beat(tmp_path):
    counts = 512 + X // 30 + 300 * (ALL % 200 == 0)
    np.testing.assert_equal(read(tmp_path, text_of("", map(str, counts)), rate=250).samples, counts)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (timed([*ALL, *ALL]), "backwards at row 3001"),
        (timed(ALL) + "900000,1\n", "gaps"),
        (timed(ALL, "time,EEG", str), "--rate"),
        (column(ALL) + '"1\n2\n3"\n', "quotation"),
    ],
    ids=["two in one", "mistyped time", "a counter", "stray quotes"],
)
def test_what_cannot_be_placed_is_refused(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause):
        read(tmp_path, text)


def fuzzed(write, seed):
    random, text = np.random.default_rng(seed), write(ALL[:40])
    words = [*'\n\0",;\t -#{', "", "9" * 12, "e99", "e-99", "inf", "nan", "\n\n", ":", "\r"]
    for _ in range(random.integers(1, 5)):
        at = random.integers(min(len(text), random.choice([400, 10**6])) + 1)
        text = text[:at] + random.choice(words) + text[at + random.choice([0, 1, 9, 900]) :]
    return text


@pytest.mark.parametrize(
    "write", [polar, openbci, old_openbci, opensignals, brainflow, timed, column]
)
def test_fuzzed_files(tmp_path, write):
    path = tmp_path / "a.txt"
    read(tmp_path, write(ALL), rate=250)
    with bounded(peak_bytes=300e6, seconds=30):
        for seed in range(25):
            path.write_text(fuzzed(write, seed))
            is_recording(path)
            try:
                read_recording(path, "#1", rate=[None, 250][seed % 2])
            except UserError as error:
                assert "a.txt" in str(error)  # noqa: PT017
