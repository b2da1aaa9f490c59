"""Colours, axes and text layout that plots share, with or without matplotlib."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE, YELLOW = "#56b4e9", "#cc79a7", "#f0e442"
GREY = "#7a8494"
HOURS_TITLE, CLOCK_TITLE = "Hours from the start of the recording", "Clock time"

_CLOCK_STEPS_S = (5, 15, 60, 120, 300, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400)


def stage_order(classes: Sequence[str]) -> list[str]:
    """Order the classes as a hypnogram shows them from the top: wake, REM, then the others."""
    return sorted(classes, key=lambda name: name not in ("W", "REM"))


def wrapped(text: str, fits: Callable[[str], bool]) -> list[str]:
    """Break text into lines that each fit: at spaces, and inside a word only if it is too long."""
    if fits(text):
        return [text]
    lines: list[str] = []
    for word in text.split(" "):
        if lines and fits(f"{lines[-1]} {word}"):
            lines[-1] += f" {word}"
        elif fits(word):
            lines.append(word)
        else:
            lines.append("")
            for character in word:
                if lines[-1] and not fits(lines[-1] + character):
                    lines.append("")
                lines[-1] += character
    return lines


def clock_ticks(
    clock_s: float, limits_h: Sequence[float], most_steps: int = 13
) -> tuple[NDArray[np.float64], list[str]]:
    """Return ticks at round times of day: their hours from the start, and their labels.

    `clock_s` is the start, in seconds since midnight.
    """
    first_s, last_s = (clock_s + 3600 * hours for hours in limits_h)
    fitting = (step for step in _CLOCK_STEPS_S if last_s - first_s <= most_steps * step)
    step_s = next(fitting, _CLOCK_STEPS_S[-1])
    ticks_s = np.arange(np.ceil(first_s / step_s), last_s // step_s + 1).astype(int) * step_s
    texts = [f"{s // 3600 % 24:02d}:{s // 60 % 60:02d}:{s % 60:02d}" for s in ticks_s]
    return (ticks_s - clock_s) / 3600, [text if step_s < 60 else text[:5] for text in texts]
