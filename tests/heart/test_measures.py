"""The measures of variability, against known rhythms and against NeuroKit2."""

import numpy as np
import pytest
from helpers import SHARED, needs_shared

import vigilab
from tools.hrv_checks import gudb_series, measures_of, neurokit_measures
from vigilab.errors import UserError
from vigilab.heart import Beats, correct
from vigilab.heart.measures import Excerpt


def rhythm(seconds, mean_s=0.8, waves=((0.1, 0.04), (0.25, 0.02))):
    """Return beats whose intervals are sines of time, each given as (Hz, amplitude in s)."""
    times_s = [0.0]
    while times_s[-1] < seconds:
        end_s = times_s[-1] + mean_s
        for _ in range(8):
            swing_s = sum(size * np.sin(2 * np.pi * hz * end_s) for hz, size in waves)
            end_s = times_s[-1] + mean_s + swing_s
        times_s.append(end_s)
    return np.array(times_s)


def window_of(times_s, **options):
    return vigilab.hrv(times_s, unit="s", **options).window_rows[0]


@pytest.mark.parametrize("mean_s", [0.5, 0.8, 1.0])
def test_a_sines_power_is_half_its_squared_amplitude_at_any_heart_rate(mean_s):
    row = window_of(rhythm(300, mean_s, ((0.02, 0.03), (0.1, 0.04), (0.25, 0.02))))
    expected = {"vlf_ms2": 450, "lf_ms2": 800, "hf_ms2": 200, "total_power_ms2": 1450, "lf_nu": 80}
    expected |= {"lf_hf": 4, "lf_peak_hz": 0.1, "hf_peak_hz": 0.25, "sdnn_ms": 1450**0.5}
    assert {key: row[key] for key in expected} == pytest.approx(expected, rel=0.04)
    assert row["heart_rate_bpm"] == pytest.approx(60 / mean_s, rel=0.01)


def test_left_out_beats_and_a_gap_leave_the_spectrum():
    times_s = rhythm(300)
    times_s[[60, 170]] -= 0.3
    gap = np.array([[250.0, 270]])
    row = vigilab.hrv(Beats(times_s, 300, gap)).window_rows[0]
    assert (row["lf_ms2"], row["hf_ms2"]) == pytest.approx((800, 200), rel=0.08)
    assert np.isnan(row["vlf_ms2"])


def test_a_triangular_histogram_has_its_index_and_its_base():
    counts = 8 * (6 - np.abs(np.arange(-5, 6)))
    lengths_ms = np.repeat((np.arange(130, 141) + 0.5) * 1000 / 128, counts)
    row = vigilab.hrv(lengths_ms, unit="ms", correction=False).whole
    assert (row["triangular_index"], row["tinn_ms"]) == (6, 12 * 1000 / 128)


@pytest.mark.parametrize(
    ("window_s", "last_measured", "first_empty"),
    [
        (5, "heart_rate_bpm", "rmssd_ms"),
        (10, "rmssd_ms", "sdnn_ms"),
        (30, "sd2_ms", "hf_ms2"),
        (60, "hf_ms2", "lf_ms2"),
        (120, "lf_hf", "vlf_ms2"),
    ],
)
def test_what_a_window_is_too_short_for_is_empty(window_s, last_measured, first_empty):
    windows = vigilab.hrv(rhythm(240), unit="s", window_s=window_s).windows
    assert len(windows) == 240 // window_s
    assert windows[last_measured].notna().all()
    assert windows[first_empty].isna().all()


def test_a_damaged_window_is_empty_and_its_neighbour_is_not():
    result = vigilab.hrv(Beats(rhythm(600), 600, np.array([[100.0, 220]])))
    assert result.windows["share_unusable"].tolist() == pytest.approx([0.4, 0])
    assert result.windows["rmssd_ms"].isna().tolist() == [True, False]
    assert "20% of the time has no usable heartbeat" in result.warnings


def test_detrending_removes_a_slow_wave_and_keeps_breathing():
    times_s = rhythm(300, waves=((0.008, 0.06), (0.25, 0.02)))
    plain, detrended = window_of(times_s), window_of(times_s, detrend=True)
    assert plain["sdnn_ms"] > 40
    assert (detrended["sdnn_ms"], detrended["hf_ms2"]) == pytest.approx((200**0.5, 200), rel=0.04)


def test_a_long_recording_has_sdann_and_the_sdnn_index():
    means_ms = [800, 820, 840, 860, 880, 900]
    lengths_ms = np.concatenate([np.tile([m - 10, m + 10], 150_000 // m) for m in means_ms])
    whole = vigilab.hrv(np.append(lengths_ms, [890, 910] * 9), unit="ms", window_s=60).whole
    assert (whole["sdann_ms"], whole["sdnn_index_ms"]) == pytest.approx((37.4, 10), rel=0.03)


def test_an_impossible_heart_rate_is_warned_of_and_a_doubtful_array_is_refused():
    assert "beats a minute is impossible" in vigilab.hrv([200, 204] * 99, unit="ms").warnings[0]
    with pytest.raises(UserError, match="rate=<Hz> for an ECG"):
        vigilab.hrv([800, 810, 790, 800])


def test_an_array_is_checked_as_a_file_is():
    with_gaps = vigilab.hrv(
        [800, 840] * 40 + [np.nan, 60_000] + [800, 840] * 200, unit="ms", correction=False
    )
    assert with_gaps.whole["rmssd_ms"] == pytest.approx(40)
    samples = np.cumsum([200, 210] * 50)
    assert vigilab.hrv(samples, unit="samples", rate=250).whole["rmssd_ms"] == pytest.approx(40)
    assert vigilab.hrv(samples / 250 + 1.6e9, unit="s").found.start.date.year == 2020
    late = vigilab.hrv(samples / 250 + 600, unit="s")
    assert late.windows["share_unusable"][0] == 1
    assert "first beat is at 601 s" in late.warnings[0]


def test_a_ratio_is_of_one_spectrum_and_a_slope_is_no_peak():
    long_s, short_s = rhythm(200), rhythm(90, waves=((0.25, 0.06),))
    beats = correct(Beats(np.append(long_s, 300 + short_s), 400))
    row = Excerpt(beats, [(0, 200), (300, 390)]).measures()
    assert row["lf_hf"] == pytest.approx(4, rel=0.05)
    assert row["hf_ms2"] > 600
    beside_a_slow_wave = window_of(rhythm(300, waves=((0.038, 0.05), (0.1, 0.01))))
    assert beside_a_slow_wave["lf_peak_hz"] == pytest.approx(0.1, abs=0.003)


@needs_shared
@pytest.mark.filterwarnings("ignore")
def test_real_clean_beats_give_neurokits_numbers():
    pytest.importorskip("neurokit2")
    sitting = [times_s for _, task, times_s in gudb_series(SHARED / "data") if task == "sitting"]
    ratios = []
    for times_s in sitting[:8]:
        ours, theirs = measures_of(times_s, correction=False), neurokit_measures(times_s)
        for key in ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "sd1_ms"):
            assert ours[key] == pytest.approx(theirs[key], rel=1e-6)
        ratios.append([ours[key] / theirs[key] for key in ("sd2_ms", "lf_ms2", "hf_ms2")])
    assert np.median(ratios, axis=0) == pytest.approx([1, 1, 1], rel=0.2)
