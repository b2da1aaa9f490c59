"""The channels that a reviewer sees, and their filters."""

import numpy as np
import pytest
from helpers import noise, write_edf
from scipy import signal

from vigilab.review.traces import Trace, filtered, read_traces
from vigilab.signals import Recording, read_recording


@pytest.mark.parametrize("rate", [100, 256, 512])
@pytest.mark.parametrize("hz", [0.1, 0.3, 1, 12, 35, 45])
def test_the_filters_have_butterworths_gain_and_shift_nothing(rate, hz):
    wave = 40 * np.sin(2 * np.pi * hz * np.arange(90 * rate) / rate + 1)
    drifting = wave + 5000 + np.linspace(0, 300, len(wave))
    shown = filtered(Recording(drifting.astype(np.float32), rate), 30, 30, (0.3, 35))
    designs = (signal.butter(*one, analog=True) for one in ((2, 0.3, "high"), (4, 35, "low")))
    gain = np.prod([abs(signal.freqs(*design, [hz])[1][0]) for design in designs])
    np.testing.assert_allclose(shown, gain * wave[30 * rate : 60 * rate], atol=0.1)


def test_the_notch_takes_the_mains_alone_and_a_gap_stays_a_gap():
    time = np.arange(60 * 256) / 256
    spindle, hum = (20 * np.sin(2 * np.pi * hz * time) for hz in (13, 50))
    samples = (spindle + hum).astype(np.float32)
    samples[100:200] = np.nan
    shown = filtered(Recording(samples, 256), 0, 30, None, notch_hz=50)
    assert np.flatnonzero(np.isnan(shown)).tolist() == list(range(100, 200))
    np.testing.assert_allclose(shown[1000:], spindle[1000 : 30 * 256], atol=0.5)


@pytest.mark.parametrize(
    ("unit", "factor", "expected"), [("uV", 1, True), ("", 1, False), ("uV", 1e6, False)]
)
def test_microvolts_are_marked_only_where_they_can_be_believed(unit, factor, expected):
    trace = Trace.of(Recording((factor * noise(120)).astype(np.float32), 100, "C4", unit), "eeg")
    assert trace.has_microvolts == expected
    assert 2 < trace.half_lane / trace.window(0, 30, True, 0).std() < 10


def test_bare_electrodes_are_shown_as_a_scorer_reads_them(tmp_path):
    labels = ["Leg L", "ECG", "Chin", "O2", "E2", "E1", "M1", "M2", "F4", "C4", "SpO2"]
    path = write_edf(tmp_path / "a.edf", {one: noise(60, seed=i) for i, one in enumerate(labels)})
    scored = read_recording(path, "C4-M1")

    def names(show):
        traces, warnings = read_traces(path, scored, [], None, show)
        return [trace.recording.channel for trace in traces], warnings

    assert names([]) == (["C4-M1", "F4-M1", "O2-M1", "E1-M2", "E2-M1", "Chin"], [])
    shown, warnings = names(["ECG", "O2", "T3"])
    assert shown == ["O2", "ECG"]
    assert warnings[0].startswith("T3 is not shown")
