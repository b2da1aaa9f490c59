import numpy as np
import pytest
import wfdb.processing
from helpers import SHARED, needs_shared
from hypothesis import given
from hypothesis import strategies as st

from vigilab.corpora.simulated.ecg_simulator import RATE, Heart, simulate_beats, simulate_ecg
from vigilab.heart.beats import has_heartbeat, r_peaks
from vigilab.heart.hrv import hrv_features
from vigilab.signals.conditioning import resample
from vigilab.signals.formats.edf import read_edf


@given(st.integers(0, 10_000), st.sampled_from([1, -1, 1e-3]))
def test_simulated_beats_are_found_at_any_gain_and_polarity(seed, gain):
    rng = np.random.default_rng(seed)
    heart = Heart.draw(rng)
    beats = simulate_beats(np.full(30, seed % 2), heart, rng)
    ecg = gain * simulate_ecg(beats, 30, heart, rng)
    peaks, inner = r_peaks(ecg, RATE), beats[(beats > 0.2) & (beats < 29.8)]
    assert len(inner) <= len(peaks) <= len(beats)
    assert np.abs(peaks - inner[:, None]).min(axis=1).max() < 0.05
    rate, sdnn, rmssd = hrv_features(ecg, RATE)
    intervals = np.diff(beats)
    assert rate == pytest.approx(60 / intervals.mean(), rel=0.03)
    assert sdnn == pytest.approx(1000 * intervals.std(), rel=0.25)
    assert rmssd == pytest.approx(1000 * np.sqrt(np.mean(np.diff(intervals) ** 2)), rel=0.2)
    assert has_heartbeat(ecg, RATE)


def test_noise_and_silence_have_no_heartbeat():
    noise = np.random.default_rng(0).normal(size=60 * RATE)
    for signal in (noise, noise.cumsum(), noise * 0, noise[:9]):
        assert not has_heartbeat(signal, RATE)
    assert np.isnan(hrv_features(noise * 0, RATE)).all()


@needs_shared
@pytest.mark.parametrize("name", ["Subject00_2", "Subject07_2", "Subject16_2", "Subject27_2"])
def test_real_beats_agree_with_wfdbs_detector(name):
    ecg = resample(read_edf(SHARED / f"data/eegmat/{name}.edf", kind="ECG"), RATE)[: 60 * RATE]
    expected = wfdb.processing.xqrs_detect(ecg.astype(float) / 1000, RATE, verbose=False)
    match = wfdb.processing.compare_annotations(
        expected, np.round(r_peaks(ecg, RATE) * RATE).astype(int), 20
    )
    assert min(match.sensitivity, match.positive_predictivity) > 0.97
