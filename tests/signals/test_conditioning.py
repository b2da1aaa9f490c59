import numpy as np
import pytest
from helpers import noise
from hypothesis import given
from hypothesis import strategies as st

from vigilab.signals.conditioning import resample, robust_level
from vigilab.signals.quality import find_faults, flag_windows
from vigilab.signals.recording import Recording
from vigilab.signals.tiling import predict_windows


@pytest.mark.parametrize("rate", [64, 128, 199.5, 512])
def test_resampling_keeps_a_rhythm_and_drops_what_would_alias(rate):
    time = np.arange(round(60 * rate)) / rate
    signal = 500 + np.sin(2 * np.pi * 10 * time) + (rate > 140) * np.sin(2 * np.pi * 70 * time)
    resampled = resample(Recording(signal.astype(np.float32), rate), 100)
    expected = 500 + np.sin(2 * np.pi * 10 * np.arange(6000) / 100)
    np.testing.assert_allclose(resampled[100:-100], expected[100:-100], atol=0.01)


def test_one_nan_does_not_spread():
    clean = noise(60, 256).astype(np.float32)
    holed = clean.copy()
    holed[5000] = np.nan
    difference = resample(Recording(holed, 256), 100) - resample(Recording(clean, 256), 100)
    assert np.isfinite(difference).all()
    assert np.abs(difference[3000:]).max() < 0.01


@given(st.floats(1e-6, 1e6), st.floats(-50, 50))
def test_scaling_removes_gain_and_offset(gain, offset):
    signal = np.concatenate([noise(100), np.zeros(20_000)]).astype(np.float32)
    changed = ((signal + offset) * gain).astype(np.float32)
    scaled = robust_level(changed, 100).apply(changed)
    np.testing.assert_allclose(scaled, robust_level(signal, 100).apply(signal), atol=1e-3)
    assert scaled[:10_000].std() == pytest.approx(1, abs=0.05)


def test_faults_flag_their_own_windows():
    signal = noise(150).astype(np.float32)
    signal[3100:4000] = 3
    signal[6000:9000] = np.clip(signal[6000:9000] * 30, -200, 200)
    signal[9500] = np.nan
    flags = flag_windows(find_faults(Recording(signal, 100)), np.arange(5) * 30.0, 30)
    flagged = {fault: np.flatnonzero(mask).tolist() for fault, mask in flags.items()}
    assert flagged == {"flat": [1], "clipped": [2], "missing": [3]}


@given(st.integers(1, 70), st.integers(1, 25), st.integers(1, 25), st.integers(0, 99))
def test_every_window_is_answered_whichever_others_are_wanted(n, context, hop, seed):
    rng = np.random.default_rng(seed)
    windows, hop = rng.random((n, 1), np.float32), min(hop, context)
    wanted = rng.random(n) < 0.3
    wanted[-1] = True

    def alone(x):
        return np.concatenate([x, 1 - x], axis=-1)

    def with_context(x):
        return alone((x + x.mean(axis=1, keepdims=True)) / 2)

    np.testing.assert_allclose(
        predict_windows(alone, windows, context, hop), alone(windows), atol=1e-6
    )
    everything = predict_windows(with_context, windows, context, hop)
    some = predict_windows(with_context, windows, context, hop, wanted)
    np.testing.assert_array_equal(some, everything[wanted])


def test_a_burst_does_not_move_the_scaling():
    samples = noise(600).astype(np.float32)
    samples[:6000] = 50 * samples[:6000] + 900
    level = robust_level(samples, 100)
    assert (level.centre, level.scale) == pytest.approx((0, 20), abs=0.5)
