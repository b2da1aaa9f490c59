"""`find_beats` on simulated ECGs whose beats are known, and on real ones with experts' marks."""

import numpy as np
import pytest
from helpers import SHARED, needs_shared
from scipy.signal import resample_poly

from tools.beats.material import RATE, match, read_lead, read_record, with_noise
from vigilab.errors import UserError
from vigilab.heart import detector, find_beats
from vigilab.signals import read_recording

# Each wave is a bell curve: its delay and its width in seconds, and its height.
P_WAVE = [(-0.17, 0.025, 0.12)]
QRS = [(-0.025, 0.008, -0.1), (0, 0.011, 1), (0.028, 0.009, -0.25)]
NORMAL = [*P_WAVE, *QRS, (0.26, 0.05, 0.25)]
VENTRICULAR = [(0, 0.035, -1.5), (0.07, 0.03, 0.3), (0.28, 0.07, 0.6)]


def rhythm(intervals_s, beats=200):
    wobble = np.random.default_rng(0).normal(1, 0.02, beats - 1)
    return 0.6 + np.append(0, np.cumsum(np.resize(intervals_s, beats - 1) * wobble))


def simulate(times_s, shapes=(NORMAL,), rate=RATE):
    ecg = np.random.default_rng(1).normal(0, 0.01, int((times_s[-1] + 0.6) * rate))
    for number, time_s in enumerate(times_s):
        near = np.arange(max(int((time_s - 0.6) * rate), 0), int((time_s + 0.6) * rate))
        for delay_s, width_s, height in shapes[number % len(shapes)]:
            ecg[near] += height * np.exp(-0.5 * ((near / rate - time_s - delay_s) / width_s) ** 2)
    return ecg


def scaled(shape, gain):
    return [(delay_s, width_s, gain * height) for delay_s, width_s, height in shape]


def unusable_s(beats, start_s=0, end_s=np.inf):
    return np.diff(np.clip(beats.unusable_s, start_s, end_s)).sum()


@pytest.mark.parametrize("rate", [100, 130, 333.3, 1000])
def test_intervals_are_exact_to_a_fraction_of_a_sample(rate):
    times_s = rhythm(0.8)
    beats = find_beats(simulate(times_s, rate=rate), rate)
    assert beats.times_s == pytest.approx(times_s, abs=0.004)
    assert np.diff(beats.times_s - times_s).std() < 0.0005


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-30, 0), (1e30, 0), (1, 1e7)])
def test_gain_offset_and_polarity_change_nothing(gain, offset):
    ecg = simulate(rhythm(0.8))
    expected_s = find_beats(ecg, RATE).times_s
    assert find_beats(gain * ecg + offset, RATE).times_s == pytest.approx(expected_s, abs=1e-5)


@pytest.mark.parametrize(
    ("intervals_s", "shape"),
    [
        pytest.param(2.8, NORMAL, id="slow"),
        pytest.param(60 / 220, [*QRS, (0.14, 0.03, 0.3)], id="220 a minute"),
        pytest.param(1, [*QRS, (0.25, 0.03, 1.5)], id="tall T"),
        pytest.param(1, [(-0.3, 0.02, 0.5), *QRS], id="tall P"),
        pytest.param(0.9, [(-0.05, 0.002, 3), *VENTRICULAR], id="paced"),
        pytest.param(0.8, VENTRICULAR, id="always wide"),
        pytest.param(np.random.default_rng(2).uniform(0.35, 1.3, 199), NORMAL[1:], id="irregular"),
        pytest.param([0.9] * 20 + [3], NORMAL, id="pauses"),
    ],
)
def test_other_hearts_are_found_usual_and_usable(intervals_s, shape):
    times_s = rhythm(intervals_s)
    beats = find_beats(simulate(times_s, [shape]), RATE)
    assert beats.times_s == pytest.approx(times_s, abs=0.06)
    assert not beats.is_odd.any()
    assert not len(beats.unusable_s)


@pytest.mark.parametrize(
    ("intervals_s", "pattern", "gain"),
    [
        pytest.param([0.5, 1.2], "NV", 1, id="bigeminy"),
        pytest.param([0.5, 1.2], "NV", 6, id="bigeminy that dwarfs the normal beats"),
        pytest.param([0.45, 0.55, 1, 1], "NVNN", 1, id="interpolated"),
        pytest.param([0.9] * 11 + [0.4] * 8 + [1.2], "N" * 12 + "V" * 8, 1, id="runs"),
    ],
)
def test_ventricular_beats_are_odd(intervals_s, pattern, gain):
    times_s = rhythm(intervals_s)
    shapes = [scaled(VENTRICULAR, gain) if kind == "V" else NORMAL for kind in pattern]
    beats = find_beats(simulate(times_s, shapes), RATE)
    found = match(times_s, beats.times_s)[1:]
    assert (found >= 0).all()
    assert np.array_equal(beats.is_odd[found], np.resize(list(pattern), 200)[1:] == "V")


def test_a_changing_shape_is_not_odd_and_keeps_its_timing_across_blocks(monkeypatch):
    monkeypatch.setattr(detector, "_BLOCK_S", 100)
    times_s = rhythm(0.8, beats=600)
    # The S wave outgrows the R wave.
    shapes = [[(0, 0.011, 1), (0.04, 0.011, -depth)] for depth in np.linspace(0.5, 1.5, 600)]
    beats = find_beats(simulate(times_s, shapes), RATE)
    assert beats.times_s == pytest.approx(times_s, abs=0.004)
    assert not beats.is_odd.any()


def test_beats_on_the_borders_of_blocks_are_found_once(monkeypatch):
    monkeypatch.setattr(detector, "_BLOCK_S", 20)
    times_s = np.arange(1, 200.0)
    ecg = np.pad(simulate(times_s), (0, RATE))[: 200 * RATE]
    ecg[round(50.5 * RATE) : round(70.5 * RATE)] = np.nan
    beats = find_beats(ecg, RATE)
    assert beats.times_s == pytest.approx(times_s[abs(times_s - 60.5) > 10], abs=0.004)
    assert beats.unusable_s == pytest.approx(np.array([[50.5, 70.5]]), abs=0.5)


@pytest.mark.parametrize("pattern", [[1] * 100 + [0.1] * 100, [1] * 30 + [0.2] * 3])
def test_beats_survive_sudden_changes_of_gain(pattern):
    times_s = rhythm(0.8, beats=190)
    beats = find_beats(simulate(times_s, [scaled(NORMAL, 5 * gain) for gain in pattern]), RATE)
    assert beats.times_s == pytest.approx(times_s, abs=0.004)


def test_p_waves_in_a_standstill_are_no_beats():
    times_s = rhythm(0.8)
    beats = find_beats(simulate(times_s, [NORMAL] * 100 + [P_WAVE] * 15), RATE)
    assert beats.times_s == pytest.approx(np.delete(times_s, range(100, 115)), abs=0.004)
    assert unusable_s(beats) == pytest.approx(12.8, abs=0.5)


@pytest.mark.parametrize(
    ("value", "length_s"), [(np.nan, 0.1), (np.inf, 9), (50.3, 0.7), (52, 0.4)]
)
def test_missing_flat_and_clipped_stretches_are_unusable(value, length_s):
    times_s = np.arange(0.6, 60)
    ecg = simulate(times_s) + 50
    ecg[20 * RATE : round((20 + length_s) * RATE)] = value
    beats = find_beats(ecg, RATE)
    assert unusable_s(beats, 20, 20 + length_s) == pytest.approx(length_s, abs=0.02)
    assert unusable_s(beats) < length_s + 1.2


def test_an_ecg_that_is_constant_between_its_beats_is_usable():
    times_s = rhythm(1.5)
    beats = find_beats(np.round(5 * simulate(times_s, [QRS])), RATE)
    assert beats.times_s == pytest.approx(times_s, abs=0.004)
    assert not len(beats.unusable_s)


def test_single_missing_samples_are_bridged():
    times_s = rhythm(0.8)
    ecg = simulate(times_s) + 50
    ecg[::97] = np.nan
    beats = find_beats(ecg, RATE)
    assert beats.times_s == pytest.approx(times_s, abs=0.004)
    assert not len(beats.unusable_s)
    assert np.isnan(ecg[::97]).all()


@pytest.mark.parametrize("length_s", [5, 40])
@pytest.mark.parametrize("size", [0.02, 0.2, 5])
def test_noise_within_an_ecg_is_unusable(length_s, size):
    ecg = simulate(rhythm(0.8))
    noise = np.random.default_rng(3).normal(0, size, length_s * RATE)
    ecg[60 * RATE : (60 + length_s) * RATE] = noise
    beats = find_beats(ecg, RATE)
    assert unusable_s(beats, 60, 60 + length_s) > length_s - 0.3
    assert unusable_s(beats) < length_s + 2


@pytest.mark.parametrize("rate", [128, 250, 360, 500])
@pytest.mark.parametrize("hum_hz", [49.93, 50, 60])
def test_mains_hum_alone_is_unusable(rate, hum_hz):
    hum = np.sin(2 * np.pi * hum_hz * np.arange(60 * rate) / rate)
    assert find_beats(hum, rate).unusable_s.tolist() == [[0, 60]]


def test_any_input_gives_orderly_beats():
    ecg = simulate(rhythm(0.8))
    for seed in range(200):
        rng = np.random.default_rng(seed)
        rate = rng.choice([50, 127.3, 1000])
        size = int(rate * rng.choice([0, 1, 2, 3, 5, 30]))
        kinds = ecg[:size], np.zeros(size), rng.random(size) < 0.002, rng.standard_cauchy(size) ** 3
        samples = kinds[seed % 4].astype(np.float32)
        first, end = np.sort(rng.integers(size + 1, size=2))
        samples[first : rng.choice([first + 1, end])] = rng.choice([np.nan, 0, -1e30])
        beats = find_beats(samples, rate)
        assert len(beats.is_odd) == len(beats.times_s)
        for times_s in (beats.times_s, beats.unusable_s.ravel()):
            assert (np.diff(times_s) > 0).all()
            assert ((times_s >= 0) & (times_s <= size / rate)).all()


@pytest.mark.parametrize(
    ("shape", "rate", "message"),
    [((2, 900), 100, "one lead"), (900, 15.5, "15.5 samples"), (900, np.nan, "Check the rate")],
)
def test_bad_input_is_refused(shape, rate, message):
    with pytest.raises(UserError, match=message):
        find_beats(np.zeros(shape), rate)


def test_a_real_ecg_has_the_beats_that_sleepecg_finds():
    sleepecg = pytest.importorskip("sleepecg")
    ecg, rate = sleepecg.get_toy_ecg()
    peer_s = sleepecg.detect_heartbeats(ecg, rate) / rate
    assert (match(peer_s, find_beats(ecg, rate).times_s) >= 0).mean() > 0.97


@needs_shared
@pytest.mark.parametrize(
    ("rate", "is_noisy", "least_f1"),
    [(RATE, False, 0.994), (100, False, 0.994), (RATE, True, 0.988)],
)
def test_the_experts_beats_are_found(rate, is_noisy, least_f1):
    noise = read_lead(SHARED / "data/nstdb/em")
    is_hit, symbols, found = [], [], 0
    for path in sorted(SHARED.glob("data/mitdb/*.atr"))[1::2]:
        record = read_record(path)
        ecg = with_noise(record.ecg, noise) if is_noisy else record.ecg
        times_s = find_beats(resample_poly(ecg, rate, RATE), rate).times_s
        is_hit.extend(match(record.times_s, times_s) >= 0)
        symbols.extend(record.symbols)
        found += len(times_s)
    assert 2 * sum(is_hit) / (len(is_hit) + found) > least_f1
    assert np.array(is_hit)[np.array(symbols) == "V"].mean() > 0.95


@needs_shared
def test_real_ventricular_beats_are_odd_and_leave_the_ecg_usable():
    record = read_record(SHARED / "data/mitdb/106")
    beats = find_beats(record.ecg, RATE)
    is_odd = beats.is_odd[match(record.times_s, beats.times_s)]
    assert is_odd[record.symbols == "V"].mean() > 0.98
    assert is_odd[record.symbols == "N"].mean() < 0.005
    assert unusable_s(beats) < 5


@needs_shared
def test_real_signals_without_a_heartbeat_are_unusable():
    for name, least in (("em", 0.93), ("ma", 0.99), ("bw", 0.99)):
        beats = find_beats(read_lead(SHARED / "data/nstdb" / name), RATE)
        assert unusable_s(beats) > least * beats.duration_s
    for stem in ("02_1", "13_1", "20_2", "35_2"):
        recording = read_recording(SHARED / f"data/eegmat/Subject{stem}.edf", "ECG ECG")
        beats = find_beats(recording.samples, recording.rate)
        assert beats.unusable_s.tolist() == [[0, recording.duration_s]]
