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
    """Return a label's electrodes: 'EEG C4:A1' and 'c4-m1' both give ('c4', 'm1')."""
    parts = [_SYNONYMS.get(part, part) for part in re.findall(r"[^\W_]+", label.lower())]
    if len(parts) > 1 and parts[0] in _TYPE_PREFIXES:
        parts = parts[1:]
    if len(parts) > 1 and parts[-1] in _COMMON_REFERENCES:
        parts = parts[:-1]
    return tuple(parts)


def same_channel(first: str, second: str) -> bool:
    """Return whether two labels are spellings of one channel."""
    return compact_name(first) == compact_name(second)


def compact_name(label: str) -> str:
    """Return one spelling for a channel: 'C3A2' and 'EEG C3-M2' both give 'c3m2'."""
    return re.sub(r"(?<=[\dz])a(?=[12]$)", "m", "".join(electrodes(label)))


def names_other_than_eeg(label: str) -> bool:
    """Return whether the label names another sensor, such as an EOG or an oximeter."""
    return bool(_OTHER_SENSORS.search(label))


def site_of(label: str) -> str:
    """Return the active scalp electrode that a label names, in lower case, or else ''."""
    active = next((part for part in electrodes(label) if part != "psg"), "")
    match = _ELECTRODE.match(active)
    return match[0] if match and not names_other_than_eeg(label) else ""


def best_for_staging(labels: Sequence[str]) -> str | None:
    """Return the EEG nearest to a central site, as 'name#number', for a model that takes any."""

    def rank(label: str) -> int:
        site = site_of(label)
        return _STAGING_SITES.index(site) if site in _STAGING_SITES else len(_STAGING_SITES)

    eegs = [label for label in labels if site_of(label) or "eeg" in label.lower()]
    best = min(eegs, key=rank, default=None)
    return None if best is None else f"{best}#{labels.index(best) + 1}"


def read_channel(
    labels: Sequence[str], read: Callable[[int], Recording], wanted: Wanted, kind: str, file: object
) -> Recording:
    """Read the first of the wanted channels that the file holds or lets us derive.

    `read` reads the channel at an index of `labels`, and `file` is named in errors.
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
    """Return the index of the channel to read, or the two indices of a derivation."""
    counts = Counter(label.strip() for label in labels)
    choices = (
        label if counts[label.strip()] == 1 else f"{label}#{number}"
        for number, label in enumerate(labels, 1)
    )
    cure = f"Set data.channel (or --channel) to one of: {listed(map(repr, choices), limit=80)}."
    if wanted is None:
        of_kind = [i for i, label in enumerate(labels) if is_of_kind(label, kind)]
        if len(labels) != 1 and len(of_kind) != 1:
            raise ChannelError(f"{file} has {len(of_kind)} {kind} channels. {cure}")
        return of_kind or [0]
    names = [str(name) for name in wanted] if isinstance(wanted, list | tuple) else [str(wanted)]
    for name in names:
        matches = _matching(labels, name)
        if len(matches) > 1:
            raise ChannelError(f"{file} has {len(matches)} channels that match '{name}'. {cure}")
        if indices := matches or _derivation(labels, name):
            return indices
    raise ChannelError(f"{file} has no channel {' or '.join(map(repr, names))}. {cure}")


def _matching(labels: Sequence[str], name: str) -> list[int]:
    """Return the indices of the channels that a name means. An exact match comes first."""
    exact = [i for i, label in enumerate(labels) if label.strip() == name.strip()]
    alike = [i for i, label in enumerate(labels) if same_channel(label, name)]
    if name.strip().isdecimal():  # a bare number may be a name, such as that of 'EEG 2'
        return exact or alike or _numbered(labels, name)
    return exact or _numbered(labels, name) or alike


def _numbered(labels: Sequence[str], name: str) -> list[int]:
    """Return the index that '2', '#2' or 'EEG#2' names, as a list of one or none."""
    match = re.fullmatch(r"(?:(.*)#)?(\d{1,5})", name.strip())
    if not match or not 1 <= int(match[2]) <= len(labels):
        return []
    index = int(match[2]) - 1
    return [index] if not match[1] or same_channel(labels[index], match[1]) else []


def _derivation(labels: Sequence[str], name: str) -> list[int]:
    """Return two channels on one reference whose difference is the named one, or nothing."""
    pair = electrodes(name)
    parts = [electrodes(label) for label in labels]
    if len(pair) == 2:
        for index, active in enumerate(parts):
            if active[:1] == pair[:1] and (reference := (pair[1], *active[1:])) in parts:
                return [index, parts.index(reference)]
    return []


def is_of_kind(label: str, kind: str) -> bool:
    """Return whether the label names an "EEG" or "ECG" channel, as `kind` asks."""
    if kind.lower() in label.lower().replace("ekg", "ecg"):
        return True
    first = next(iter(electrodes(label)), "")
    return kind == "EEG" and "eog" not in label.lower() and bool(_ELECTRODE.fullmatch(first))
