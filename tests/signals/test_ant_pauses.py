import datetime
import struct

import mne
import numpy as np
import pytest
from helpers import noise

from vigilab.signals.formats.mne_raw import annotations_in, from_raw
from vigilab.signals.read import describe_signal, files_of, read_recording
from vigilab.signals.recording import Start

pyeep = pytest.importorskip("antio.libeep.pyeep")

X = noise(60)


def days(seconds):
    """The spreadsheet date of so many seconds after noon on 1 March 2024."""
    return 45352.5 + seconds / 86_400


def string(text):
    return bytes([len(text)]) + text.encode()


def named_class(name):
    return struct.pack("<i", -1) + string(f"class {name}")


def impedance(at_s):
    """An event of an .evt file, at so many seconds after noon."""
    when = struct.pack("<iibdddd", 0, 0, 0, 0, 0, days(at_s // 1), at_s % 1 + 0.001)
    ohms = struct.pack("<i", 1) + string("Impedance") + struct.pack("<hhfIf", 0x2004, 4, 0, 1, 5)
    return named_class("dcEventMarker_c") + bytes(25) + when + ohms + bytes(3) + string("Impedance")


def write_ant(folder, impedances_s=(), segments=()):
    """A minute at 100 Hz. `segments` are each later stretch's start and number of samples."""
    channels = pyeep.create_channel_info()
    pyeep.add_channel(channels, "Cz", "ref", "uV")
    handle = pyeep.write_cnt(str(path := folder / "a.cnt"), 100, channels, 0)
    pyeep.add_samples(handle, X.tolist(), 1)
    pyeep.close(handle)
    # antio writes no start, so its chunk is added here.
    text = f"[StartDate]\n{days(0)}\n[StartFraction]\n0\n".encode().ljust(64, b"\n")
    body = path.read_bytes()[8:] + b"info" + struct.pack("<I", len(text)) + text
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    library = named_class("dcEventsLibrary_c") + string("") + struct.pack("<I", len(impedances_s))
    header = struct.pack("<6i", 0, 0, 0, 20, 0, 0)
    path.with_suffix(".evt").write_bytes(header + library + b"".join(map(impedance, impedances_s)))
    if segments:
        rows = "".join(f"{days(at_s // 1):.11f} {at_s % 1:e} {n}\r\n" for at_s, n in segments)
        path.with_suffix(".seg").write_text(f"NumberSegments= {len(segments) + 1}\r\n{rows}")
    return path


def test_listed_pauses_stay_gaps(tmp_path):
    path = write_ant(tmp_path, [0, 19.99, 30.5, 60.49, 100, 109.99], [(30.5, 3000), (100, 1000)])
    recording = read_recording(path)
    parts = [X[:2000], np.full(1050, np.nan), X[2000:5000], np.full(3950, np.nan), X[5000:]]
    np.testing.assert_allclose(recording.samples, np.concatenate(parts), atol=0.02)
    assert recording.notes == ("pauses in the recording leave 50 s missing",)
    assert recording.start == Start(43_200, datetime.date(2024, 3, 1))
    assert describe_signal(path).timeline == recording.timeline
    onsets_s = [event.onset_s for event in annotations_in(path)]
    assert onsets_s == pytest.approx([0, 19.99, 30.5, 60.49, 100, 109.99])
    assert path.with_suffix(".seg") in files_of(path)


@pytest.mark.parametrize("segments", [(), [(300, 9000)]], ids=["no list", "another file's list"])
def test_each_join_of_unknown_length_is_noted(tmp_path, segments):
    recording = read_recording(write_ant(tmp_path, [0, 19.99, 20, 49.9, 50, 59.99], segments))
    assert recording.duration_s == 60
    (note,) = recording.notes
    assert note.startswith("2 pause(s) of unknown length are closed up, at 20 s, 50 s,")


@pytest.mark.parametrize("impedances_s", [[0, 59.99], [0, 0.01, 59.98, 59.99], [0, 20, 40, 59.99]])
def test_other_impedance_markers_are_no_pause(tmp_path, impedances_s):
    assert not read_recording(write_ant(tmp_path, impedances_s)).notes


def test_a_raw_in_memory_has_its_joins_noted():
    raw = mne.io.RawArray([X * 1e-6], mne.create_info(["Cz"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([30, 30], 0, "impedance"))
    assert "closed up, at 30 s" in from_raw(raw).notes[0]
