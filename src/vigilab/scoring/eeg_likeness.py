"""Is a channel an EEG at all? Its name, its unit and its spectrum may each say that it is not."""

import re

import numpy as np

from vigilab.signals.channels import ECG_ADVICE, is_of_kind, site_of
from vigilab.signals.conditioning import cut_windows
from vigilab.signals.recording import Samples

# Sensors that headbands and recorders save beside the EEG, often in a file each.
_OTHER_SENSOR = re.compile(
    r"(?i)^d?[xyz]$|acc|gyro|temp(?!oral)|noise|light|batt|rssi|oxy|ppg|snor|position|imped"
    r"|(?<![a-z])(eda|gsr|hr|mic)(?![a-z])"
)
_NO_VOLTAGE = re.compile(
    r"(?i)m?g|m/s.*|(deg|rad|°).*|[cfk]|celsius|%|db|bpm|hz|mmhg|cmh2o|m?bar|lu?x|l/(s|min)"
    r"|k?ohms?|[uµ]s"
)
_WINDOW_S = 30
_MOST_WINDOWS = 60
_LEAST_RATE = 64
# Of log10(power at 1-4 Hz / power at 16-25 Hz). A tenth of the windows of each real EEG that we
# have lie above 1, and over a night the ratio spreads by more than 1.
_FLAT_SPECTRUM, _LEAST_WINDOWS_IF_FLAT = 0.3, 20
_STEADY_SPECTRUM, _LEAST_WINDOWS_IF_STEADY = 0.3, 240
_SPIKY_KURTOSIS, _SPREAD_OF_AN_EEG = 8, 1


def why_no_eeg(channel: str, stated_unit: str, samples: Samples, rate: float) -> str | None:
    """Return what shows that a channel is no EEG, as the end of a sentence, or else None."""
    is_named_eeg = bool(site_of(channel)) or "eeg" in channel.lower()
    if not is_named_eeg and is_of_kind(channel, "ECG"):
        return f"its name is an ECG's; {ECG_ADVICE}"
    if _NO_VOLTAGE.fullmatch(stated_unit.strip()):
        return f"its unit is '{stated_unit.strip()}'"
    if not is_named_eeg and _OTHER_SENSOR.search(channel):
        return "its name is another sensor's"
    return _why_no_eeg_by_its_samples(samples, rate) if rate >= _LEAST_RATE else None


def _why_no_eeg_by_its_samples(samples: Samples, rate: float) -> str | None:
    all_windows = cut_windows(samples, rate, _WINDOW_S)
    step = len(all_windows) // _MOST_WINDOWS + 1
    windows = all_windows[::step].astype(float)
    windows = windows[windows.std(axis=1) > 0]  # a window with NaN goes too
    if not len(windows):
        return None
    n_windows = step * len(windows)
    low, high = np.quantile(_slow_over_fast(windows, rate), [0.1, 0.9])
    changes = np.diff(windows) ** 2
    kurtosis = np.median((changes**2).mean(axis=1) / changes.mean(axis=1) ** 2)
    if kurtosis > _SPIKY_KURTOSIS and high - low < _SPREAD_OF_AN_EEG:
        from vigilab.heart.beats import has_heartbeat

        if has_heartbeat(windows.ravel(), rate):
            return f"its largest waves are heartbeats; {ECG_ADVICE}"
    if n_windows >= _LEAST_WINDOWS_IF_FLAT and high < _FLAT_SPECTRUM:
        return "its spectrum is flat, as that of white noise is"
    if n_windows >= _LEAST_WINDOWS_IF_STEADY and high - low < _STEADY_SPECTRUM:
        return "its spectrum stays the same for hours, as that of noise does"
    return None


def _slow_over_fast(windows: np.ndarray, rate: float) -> np.ndarray:
    """Return each window's log10 of the power at 1-4 Hz over that at 16-25 Hz."""
    size = round(2 * rate)
    segments = windows[:, : windows.shape[1] // size * size].reshape(len(windows), -1, size)
    segments = (segments - segments.mean(axis=2, keepdims=True)) * np.hanning(size)
    power = (np.abs(np.fft.rfft(segments)) ** 2).mean(axis=1) + 1e-30
    hertz = np.fft.rfftfreq(size, 1 / rate)
    slow, fast = (
        power[:, (hertz >= low) & (hertz < high)].mean(axis=1) for low, high in ((1, 4), (16, 25))
    )
    return np.log10(slow / fast)
