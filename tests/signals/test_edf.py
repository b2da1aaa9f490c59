import datetime

import mne
import numpy as np
import pytest
from helpers import SHARED, needs_shared, noise, patch, write_edf
from hypothesis import given
from hypothesis import strategies as st

from vigilab.errors import UserError
from vigilab.signals.formats.edf import read_edf
from vigilab.signals.formats.edf_layout import EdfLayout


@pytest.mark.parametrize(
    ("unit", "factor", "after"),
    [
        (b"uV", 1, "uV"),
        (b"\xb5V", 1, "uV"),
        ("µV".encode(), 1, "uV"),
        (b"mV", 1e3, "uV"),
        (b"V", 1e6, "uV"),
        (b"", 1, ""),
        (b"au", 1, ""),
    ],
)
def test_units_become_microvolts(tmp_path, unit, factor, after):
    path = write_edf(tmp_path / "a.edf")
    patch(path, 256 + 96, unit.ljust(8))
    recording = read_edf(path)
    assert recording.unit == after
    np.testing.assert_allclose(recording.samples / factor, noise(300), atol=0.01)


def test_negative_gain_is_legal(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    header = path.read_bytes()
    patch(path, 360, header[368:376] + header[360:368])
    expected = mne.io.read_raw_edf(path, verbose="error").get_data()[0] * 1e6
    np.testing.assert_allclose(read_edf(path).samples, expected, atol=1e-3)
    assert np.corrcoef(expected, noise(300))[0, 1] < -0.99


@pytest.mark.parametrize("wanted", ["C4-M1", "c4:a1", "EEG C4/M1", ["O1-M2", "C4_M1"]])
def test_channel_spellings(tmp_path, wanted):
    path = write_edf(tmp_path / "a.edf", {"EEG C3-M2": noise(30), "EEG C4:M1": noise(30, seed=1)})
    assert read_edf(path, wanted).channel == "EEG C4:M1"


def test_derivation_from_two_channels(tmp_path):
    signals = {"EEG C4-REF": noise(30), "EEG A1-REF": noise(30, seed=1)}
    recording = read_edf(write_edf(tmp_path / "a.edf", signals), "C4-M1")
    np.testing.assert_allclose(recording.samples, noise(30) - noise(30, seed=1), atol=0.01)


@pytest.mark.parametrize("wanted", [None, "Fpz-Cz"])
def test_no_single_match_lists_the_channels(tmp_path, wanted):
    path = write_edf(tmp_path / "a.edf", {"C3": noise(30), "C4": noise(30)})
    with pytest.raises(UserError, match=r"a\.edf.*'C3', 'C4'"):
        read_edf(path, wanted)


@pytest.mark.parametrize(
    ("offset", "content"),
    [
        (236, b"-1      "),
        (236, b"99999999"),
        (8, b"M\xfcller"),
        (168, b"99.99.xx"),
        (176, b"        "),
        (256 + 2 * 104 + 8, b"broken  "),
    ],
    ids=["count -1", "absurd count", "latin-1", "date", "time", "unused channel"],
)
def test_damage_to_what_is_unused_blocks_nothing(tmp_path, offset, content):
    path = write_edf(tmp_path / "a.edf", {"EEG": noise(30), "Pulse": noise(30)})
    patch(path, offset, content)
    np.testing.assert_allclose(read_edf(path).samples, noise(30), atol=0.01)


def test_cut_file_says_what_was_lost(tmp_path):
    path = write_edf(tmp_path / "a.edf", data_record_duration=10)
    path.write_bytes(path.read_bytes()[:-2500])
    recording = read_edf(path)
    assert recording.duration_s == 280
    assert "20 s are lost" in recording.notes[0]


@pytest.mark.parametrize(("year", "expected"), [(b"86", 1986), (b"84", 2084)])
def test_two_digit_years_pivot(tmp_path, year, expected):
    path = write_edf(tmp_path / "a.edf")
    patch(path, 174, year)
    assert read_edf(path).start.date == datetime.date(expected, 3, 4)


def discontinuous(path, last_onset):
    write_edf(
        path, {"EEG": noise(40)}, data_record_duration=10, annotations=[(0, 1, "long enough")]
    )
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    stamp = last_onset + b"\x14\x14"
    path.write_bytes(content.replace(b"+30\x14\x14".ljust(len(stamp), b"\0"), stamp))
    return path


def test_gaps_stay_gaps(tmp_path):
    recording = read_edf(discontinuous(tmp_path / "a.edf", b"+90"))
    assert recording.duration_s == 100
    assert np.isnan(recording.samples[3000:9000]).all()
    np.testing.assert_allclose(recording.samples[9000:], noise(40)[3000:], atol=0.01)


@pytest.mark.parametrize(("onset", "cause"), [(b"+9999999999", "limits"), (b"+11", "overlap")])
def test_impossible_record_times_are_refused(tmp_path, onset, cause):
    with pytest.raises(UserError, match=cause):
        read_edf(discontinuous(tmp_path / "a.edf", onset))


@given(
    st.integers(0, 760),
    st.sampled_from([b"-1", b"0 ", b"9e9", b"nan", b"\xff\0", b"99999999", b"    "]),
)
def test_a_damaged_header_is_read_or_refused_by_name(tmp_path_factory, offset, content):
    path = write_edf(tmp_path_factory.mktemp("edf") / "a.edf", annotations=[(0, 30, "W")])
    patch(path, offset, content)
    try:
        outcome = str(read_edf(path).samples.dtype)
    except UserError as error:
        outcome = str(error)
    assert outcome == "float32" or "a.edf" in outcome


@needs_shared
@pytest.mark.parametrize(
    "path", sorted((SHARED / "data/formats").glob("*.?df")), ids=lambda p: p.name
)
def test_other_tools_files_equal_mne(path):
    label = EdfLayout.read(path).labels[0]
    raw = mne.io.read_raw(path, include=[label], verbose="error")
    recording = read_edf(path, label)
    expected = raw.get_data()[0] * (1e6 if recording.unit else 1)
    assert recording.rate == raw.info["sfreq"]
    np.testing.assert_allclose(
        recording.samples, expected, atol=1e-5 * np.abs(expected).max() + 1e-3
    )
    onsets = [annotation.onset_s for annotation in EdfLayout.read(path).annotations()]
    if path.name in ("test_subsecond.edf", "test_utf8.edf"):
        np.testing.assert_allclose(onsets, raw.annotations.onset, atol=1e-4)


def test_a_prefix_is_dropped_from_a_single_electrode_too(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"EEG C3": noise(30), "EEG C4": noise(30)})
    assert read_edf(path, "c4").channel == "EEG C4"
