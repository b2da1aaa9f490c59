"""Each of `data.inputs` of one recording, as a cached signal of its own."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vigilab.corpora.base import Corpus, Source, UnusableRecordingError
from vigilab.data.cache import CachedSignal, cached_signal
from vigilab.signals.channels import ChannelError, Wanted, same_channel
from vigilab.signals.inputs import (
    Damage,
    Input,
    faults_of_kind,
    keepers_of,
    reconciled,
    with_cure_for_inputs,
)
from vigilab.signals.kinds import EEG
from vigilab.signals.quality import loose_windows, share_covered
from vigilab.signals.recording import Values
from vigilab.signals.vote import DROPPED, damage


def cached_inputs(
    corpus: Corpus, source: Source, cache_dir: Path, warnings: list[str]
) -> tuple[CachedSignal | None, ...]:
    """Return each input's signal. One that is absent, flat or repeated is None, with a warning."""
    signals: dict[int, CachedSignal] = {}
    reasons: dict[int, str] = {}
    for place, one in enumerate(corpus.input_list):
        try:
            if one:
                signals[place] = _cached_input(corpus, source, cache_dir, one, place)
        except (ChannelError, UnusableRecordingError) as error:
            reasons[place] = with_cure_for_inputs(error)
    if not signals:
        raise UnusableRecordingError("; ".join(reasons.values()))

    def is_as_trained(place: int) -> bool:
        return any(same_channel(signals[place].channel, n) for n in _preferred(corpus, place))

    fingerprints = {place: signal.fingerprint for place, signal in signals.items()}
    for place in sorted(signals.keys() - keepers_of(fingerprints, is_as_trained)):
        reasons[place] = f"'{signals.pop(place).channel}' is the same signal as another input"
    names = corpus.inputs or []
    warnings += [
        f"{source.name}: the input {names[i]} is masked: {why}" for i, why in reasons.items()
    ]
    return tuple(signals.get(place) for place in range(len(names)))


def _preferred(corpus: Corpus, place: int) -> Sequence[str]:
    return corpus.preferred_inputs[place] if corpus.preferred_inputs else ()


def wanted_of(corpus: Corpus, source: Source, one: Input, preferred: Sequence[str] = ()) -> Wanted:
    """Return what to read as one input of a recording, whose EEG a manifest may name."""
    is_named = source.channel and one.name == EEG
    return source.channel if is_named else corpus.wanted_for(one, preferred)


def _cached_input(
    corpus: Corpus, source: Source, cache_dir: Path, one: Input, place: int
) -> CachedSignal:
    wanted = wanted_of(corpus, source, one, _preferred(corpus, place))
    signal = cached_signal(corpus, replace(source, channel=wanted), cache_dir)
    whole = np.zeros(1), signal.timeline.duration_s
    if sum(share_covered(signal.faults[fault], *whole)[0] for fault in ("flat", "missing")) > 0.99:
        raise UnusableRecordingError(f"its channel '{signal.channel}' is flat throughout")
    if one.kind == EEG and corpus.drop_loose:
        signal = replace(signal, level=signal.level_without_loose or signal.level)
    return replace(signal, faults=faults_of_kind(signal.faults, one.kind))


def damages_of(signals: Sequence[CachedSignal | None], onsets_s: Values, corpus: Corpus) -> Damage:
    """Grade each input in each window, as (inputs, windows). What is not there is dropped."""
    damages = np.full((len(signals), len(onsets_s)), DROPPED)
    for place, signal in enumerate(signals):
        if signal:
            dropped = share_covered(signal.faults["missing"], onsets_s, corpus.window_s) > 0.5
            if corpus.drop_loose:
                dropped |= loose_windows(signal.faults, onsets_s, corpus.window_s)
            damages[place] = damage(signal.faults, onsets_s, corpus.window_s, dropped)
    kinds = [one.kind if one else "" for one in corpus.input_list]
    faults = [signal.faults if signal else None for signal in signals]
    return reconciled(damages, kinds, faults, onsets_s, corpus.window_s)
