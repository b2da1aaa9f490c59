"""The usual beat of each minute, and how every beat compares with it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vigilab.heart.traces import Places, around
from vigilab.signals.recording import Samples, Values

REACH = 12
"""A beat's shape is compared over this many samples on either side."""

_GROUP = 64  # beats that share a usual shape
_SLACK = 6  # samples by which a beat may be shifted to fit
_TAPER = (np.hanning(2 * REACH + 5)[2:-2] ** 0.5).astype(np.float32)
_TINY = 1e-20


@dataclass(frozen=True)
class UsualBeats:
    """The usual shape of each group of beats, as (groups, samples), and each group's middle."""

    shapes: Samples
    middles: Values


@dataclass(frozen=True)
class Fit:
    """How some peaks fit the usual beats. Each field is (peaks,).

    `likeness` is the correlation at the best shift, with the usual beat of `group`. `centres`
    is where that usual beat's middle sample then lies, to a fraction of a sample.
    """

    likeness: Samples
    centres: Values
    group: Places


@dataclass(frozen=True)
class Anchor:
    """The point of a usual beat at which beats like it are timed.

    `top` is the nearest sample of `shape`, and `point` the exact distance from its middle.
    """

    shape: Samples
    top: int
    point: float


def learn_usual_beats(shape: Samples, places: Places) -> UsualBeats:
    """Return the commonest shape among the punctual beats of each group.

    Early beats have little say, or else half of the groups of a bigeminy would take the
    ventricular beat as their usual one.
    """
    size = min(_GROUP, len(places))
    firsts = np.linspace(0, len(places) - size, -(-len(places) // size)).round().astype(int)
    members = firsts[:, None] + np.arange(size)
    intervals = np.diff(places, prepend=places[0], append=places[-1])
    is_early = intervals[:-1] < 0.85 * intervals[1:]
    say = np.where(is_early, np.float32(0.1), np.float32(1))[members]
    shapes = unit(around(shape, places, REACH, REACH))[members]  # (groups, beats, samples)
    is_alike = shapes @ shapes.transpose(0, 2, 1) > 0.8
    votes = (is_alike.astype(np.float32) @ say[:, :, None])[:, :, 0]
    kin = is_alike[np.arange(len(members)), votes.argmax(axis=1)] * say
    return UsualBeats(unit((kin[:, None] @ shapes)[:, 0]), places[members].mean(axis=1))


def fit_usual_beats(shape: Samples, places: Places, usual: UsualBeats) -> Fit:
    """Fit each peak with the usual beat of the nearest group, or of the next nearest if better.

    The second try serves the beats just before or after a sudden change of shape.
    """
    position = np.interp(places, usual.middles, np.arange(len(usual.middles)))
    group = position.round().astype(np.intp)
    likeness, centres = _fit(shape, places, usual.shapes, group)
    other = group + np.sign(position - group).astype(np.intp)
    has_changed = np.einsum("ij,ij->i", usual.shapes[1:], usual.shapes[:-1]) < 0.97
    again = np.flatnonzero(
        np.append(has_changed, False)[np.minimum(group, other)] & (likeness < 0.95)
    )
    other_likeness, other_centres = _fit(shape, places[again], usual.shapes, other[again])
    is_better = other_likeness > likeness[again]
    better = again[is_better]
    likeness[better], centres[better] = other_likeness[is_better], other_centres[is_better]
    group[better] = other[better]
    return Fit(likeness, centres, group)


def _fit(
    shape: Samples, places: Places, usual_shapes: Samples, group: Places
) -> tuple[Samples, Values]:
    templates = usual_shapes * _TAPER
    wide = around(shape, places, REACH + _SLACK, REACH + _SLACK)
    shifted = sliding_window_view(wide, 2 * REACH + 1, axis=1)  # (peaks, shifts, samples)
    products = np.einsum("psn,pn->ps", shifted, (templates * _TAPER)[group])
    rows, best = np.arange(len(places)), products[:, 1:-1].argmax(axis=1) + 1
    shift, top = crest(*(products[rows, best + step] for step in (-1, 0, 1)))
    sizes = lengths(shifted[rows, best] * _TAPER) * lengths(templates)[group]
    return top / (sizes + _TINY), places + best - _SLACK + shift


def find_anchors(usual: UsualBeats, previous: Anchor | None) -> list[Anchor]:
    """Return each group's anchor, which is the top of its usual beat's largest wave.

    Once chosen, a wave is kept for as long as it is half as large as the largest, since each
    change of wave would add to the variability. `previous` is the anchor before these groups.
    """
    last = None if previous is None else (previous.shape, previous.top)
    tops = []
    for shape in usual.shapes:
        top = int(np.abs(shape[1:-1]).argmax()) + 1
        if last is not None:
            last_shape, last_top = last
            lag = int(np.correlate(shape, last_shape, "same").argmax()) - REACH
            first = min(max(last_top + lag - 2, 0), 2 * REACH - 4)
            near = shape[first : first + 5] * np.sign(last_shape[last_top])
            step = int(near.argmax())
            if 0 < step < 4 and near[step] > 0.5 * abs(shape[top]):
                top = first + step
        tops.append(top)
        last = shape, top
    rows, columns = np.arange(len(tops)), np.array(tops)
    sign = np.sign(usual.shapes[rows, columns])
    shifts, _ = crest(*(sign * usual.shapes[rows, columns + step] for step in (-1, 0, 1)))
    return list(map(Anchor, usual.shapes, tops, (columns - REACH + shifts).tolist()))


def crest(before: Samples, top: Samples, after: Samples) -> tuple[Samples, Samples]:
    """Return the offset and the height of the crest of a cosine through three samples.

    A parabola would pull the crest of a narrow QRS complex towards the nearest sample.
    """
    top = np.maximum(top, _TINY)
    pace = np.arccos(np.clip((before + after) / (2 * top), -0.5, 0.9999))
    shift = np.clip(np.arctan2(after - before, 2 * top * np.sin(pace)) / pace, -0.5, 0.5)
    return shift, top / np.cos(pace * shift)


def lengths(rows: Samples) -> Samples:
    """Return each row's Euclidean length."""
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def unit(rows: Samples) -> Samples:
    """Return the rows scaled to a length of 1, so that their products are correlations."""
    return rows / (lengths(rows)[:, None] + _TINY)
