"""Finding a channel by name, whatever its case, prefix or way of writing the reference."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from vigilab.errors import UserError, listed
from vigilab.signals.recording import Recording

Wanted = str | int | Sequence[str | int] | None

_TYPE_PREFIXES = {"eeg", "ecg", "eog", "emg", "pol"}
_COMMON_REFERENCES = {"ref", "le"}
_SYNONYMS = {"a1": "m1", "a2": "m2", "ekg": "ecg"}
_ELECTRODE = re.compile(r"(fp|af|fc|cp|po|f|c|p|o|t)(z|\d{1,2})")
_OTHER_SENSORS = re.compile(
    r"(?i)e[ckom]g|^(psg.)?(e[12]|[lr]oc)(?![a-z\d])|eye|chin|sat|s[ap]o2|resp|flow|thor|abd|pleth|pulse"
)
_STAGING_SITES = ("c4", "c3", "cz", "f4", "f3", "fz", "fpz", "fp2", "fp1")


class ChannelError(UserError):
    """The wanted channel is not in the file, or several channels could be it."""


def electrodes(label: str) -> tuple[str, ...]:
    """'EEG C4:A1' and 'c4-m1' both give ('c4', 'm1')."""
    parts = [_SYNONYMS.get(part, part) for part in re.findall(r"[^\W_]+", label.lower())]
    if len(parts) > 1 and parts[0] in _TYPE_PREFIXES:
        parts = parts[1:]
    if len(parts) > 1 and parts[-1] in _COMMON_REFERENCES:
        parts = parts[:-1]
    return tuple(parts)


def same_channel(first: str, second: str) -> bool:
    return compact_name(first) == compact_name(second)


def compact_name(label: str) -> str:
    """'C3A2' and 'EEG C3-M2' both give 'c3m2'."""
    return re.sub(r"(?<=[\dz])a(?=[12]$)", "m", "".join(electrodes(label)))


def names_other_than_eeg(label: str) -> bool:
    return bool(_OTHER_SENSORS.search(label))


def site_of(label: str) -> str:
    """The active scalp electrode that a label names, in lower case; else ''."""
    active = next((part for part in electrodes(label) if part != "psg"), "")
    match = _ELECTRODE.match(active)
    return match[0] if match and not names_other_than_eeg(label) else ""


def best_for_staging(labels: Sequence[str]) -> str | None:
    """The EEG that is nearest to a central one, for a model that takes any."""

    def rank(label: str) -> int:
        site = site_of(label)
        return _STAGING_SITES.index(site) if site in _STAGING_SITES else len(_STAGING_SITES)

    eegs = [label for label in labels if site_of(label) or "eeg" in label.lower()]
    return f"{(best := min(eegs, key=rank))}#{labels.index(best) + 1}" if eegs else None


def read_channel(
    labels: Sequence[str], read: Callable[[int], Recording], wanted: Wanted, kind: str, file: object
) -> Recording:
    """Read the first of the wanted channels that the file holds or lets us derive.

    A channel may be given by its number from 1, alone or after its name: 2 or 'EEG#2'.
    With nothing wanted, the file's only channel is taken, or its only one of `kind` (EEG or ECG).
    """
    chosen = _choose(labels, wanted, kind, file)
    if len(chosen) == 1:
        return read(chosen[0])
    active, reference = map(read, chosen)
    if (active.rate, active.unit) != (reference.rate, reference.unit):
        raise ChannelError(
            f"{file}: '{active.channel}' and '{reference.channel}' differ in rate or unit, so one "
            "cannot be subtracted from the other. Name a single channel."
        )
    name = "-".join(electrodes(part.channel)[0].upper() for part in (active, reference))
    return replace(active, samples=active.samples - reference.samples, channel=name)


def _choose(labels: Sequence[str], wanted: Wanted, kind: str, file: object) -> list[int]:
    counts = Counter(label.strip() for label in labels)
    unique = (
        label if counts[label.strip()] == 1 else f"{label}#{number}"
        for number, label in enumerate(labels, 1)
    )
    cure = f"Set data.channel (or --channel) to one of: {listed(map(repr, unique), limit=80)}."
    if wanted is None:
        found = [i for i, label in enumerate(labels) if len(labels) == 1 or is_of_kind(label, kind)]
        if len(found) != 1:
            raise ChannelError(f"{file} has {len(found)} {kind} channels. {cure}")
        return found
    names = [str(name) for name in wanted] if isinstance(wanted, list | tuple) else [str(wanted)]
    for name in names:
        found = [i for i, label in enumerate(labels) if label.strip() == name.strip()]
        if not found and not name.strip().isdecimal():
            found = _numbered(labels, name)
        found = found or [i for i, label in enumerate(labels) if same_channel(label, name)]
        found = found or _numbered(labels, name)
        if len(found) > 1:
            raise ChannelError(f"{file} has {len(found)} channels that match '{name}'. {cure}")
        if found := found or _derivation(labels, name):
            return found
    raise ChannelError(f"{file} has no channel {' or '.join(map(repr, names))}. {cure}")


def _numbered(labels: Sequence[str], name: str) -> list[int]:
    match = re.fullmatch(r"(?:(.*)#)?(\d{1,5})", name.strip())
    if not match or not 1 <= int(match[2]) <= len(labels):
        return []
    index = int(match[2]) - 1
    return [index] if not match[1] or same_channel(labels[index], match[1]) else []


def _derivation(labels: Sequence[str], name: str) -> list[int]:
    """Two channels on one reference whose difference is the named one, or nothing."""
    pair = electrodes(name)
    parts = [electrodes(label) for label in labels]
    if len(pair) == 2:
        for index, active in enumerate(parts):
            if active[:1] == pair[:1] and (reference := (pair[1], *active[1:])) in parts:
                return [index, parts.index(reference)]
    return []


def is_of_kind(label: str, kind: str) -> bool:
    if kind.lower() in label.lower().replace("ekg", "ecg"):
        return True
    first = (*electrodes(label), "")[0]
    return kind == "EEG" and "eog" not in label.lower() and bool(_ELECTRODE.fullmatch(first))
