"""Finding a channel by name, whatever its case, prefix or way of writing the reference."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from vigilab.errors import UserError, listed
from vigilab.signals import kinds
from vigilab.signals.kinds import EEG, ELECTRODE_CHECKS, EMG, EOG, OTHER, eye_or_chin_kind
from vigilab.signals.recording import Recording

_TYPE_PREFIXES = {"eeg", "ecg", "eog", "emg", "pol"}
_COMMON_REFERENCES = {"ref", "le"}
_SYNONYMS = {"a1": "m1", "a2": "m2", "ekg": "ecg"}
_ELECTRODE = re.compile(r"(fp|af|fc|cp|po|f|c|p|o|t)(z|\d{1,2})")
_OTHER_SENSORS = re.compile(
    r"(?i)e[ckom]g|^(psg.)?(e[12]|[lr]oc)(?![a-z\d])|eye|chin|sat|s[ap]o2|resp|flow|thor|abd|pleth|pulse"
)
# Each side's mastoid, and then the scalp electrode that stands in for it. A1 is spelt M1 here.
_LEFT_MASTOIDS, _RIGHT_MASTOIDS = ("m1", "tp9"), ("m2", "tp10")
_MASTOIDS = (*_LEFT_MASTOIDS, *_RIGHT_MASTOIDS)
_STAGING_SITES = ("c4", "c3", "cz", "f4", "f3", "fz", "fpz", "fp2", "fp1")
ECG_ADVICE = (
    "for stress from an ECG, train a model with 'vigilab train model=hrv data=eegmat run_dir=RUN', "
    "and then use 'vigilab score RUN FILE'"
)


class ChannelError(UserError):
    """The wanted channel is not in the file, or several channels could be it."""


class UnclearChannelError(ChannelError):
    """The file may have a channel of the wanted kind, but its names do not say which."""


@dataclass(frozen=True)
class Preferred:
    """What to read when the user names no channel: the first of a model's `names` in the file.

    Failing those, the file's only EEG or ECG is read, or with `any_eeg` its most central EEG.
    """

    names: Sequence[str] = ()
    any_eeg: bool = False


@dataclass(frozen=True)
class OfKind:
    """The first of `names` that a file has, or else its usual "eeg", "eog" or "emg" channel."""

    kind: str
    names: Sequence[str] = ()


Wanted = str | int | Sequence[str | int] | Preferred | OfKind | None


def electrodes(label: str) -> tuple[str, ...]:
    """Return a label's electrodes: 'EEG C4:A1' and 'c4-m1' both give ('c4', 'm1')."""
    parts = [_SYNONYMS.get(part, part) for part in re.findall(r"[^\W_]+", label.lower())]
    if len(parts) > 1 and parts[0] in _TYPE_PREFIXES:
        parts = parts[1:]
    if len(parts) == 2 and parts[0] == "raw" and _is_electrode(parts[1]):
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
    """Return whether the label names another sensor, such as an EOG, or an impedance."""
    return bool(_OTHER_SENSORS.search(label) or ELECTRODE_CHECKS.search(label))


def site_of(label: str) -> str:
    """Return the active scalp electrode that a label names, in lower case, or else ''."""
    match = _ELECTRODE.match(next(iter(_montage(label)), ""))
    return match[0] if match and not names_other_than_eeg(label) else ""


def is_of_kind(label: str, kind: str) -> bool:
    """Return whether the label names an "EEG" or "ECG" channel, as `kind` asks."""
    if ELECTRODE_CHECKS.search(label):
        return False
    if kind.lower() in label.lower().replace("ekg", "ecg"):
        return True
    first = next(iter(electrodes(label)), "")
    return kind == "EEG" and not names_other_than_eeg(label) and bool(_ELECTRODE.fullmatch(first))


def kind_of(label: str) -> str:
    """Return the kind of signal that a label names: "eeg", "eog", "emg" or "other"."""
    if kind := kinds.split_stated_kind(label)[0] or eye_or_chin_kind(label):
        return kind
    is_eeg = bool(site_of(label)) or is_of_kind(label, "EEG")
    return EEG if is_eeg and not kinds.names_muscle(label) else OTHER


def names_in(wanted: Wanted) -> list[str]:
    """Return the wanted names, in the order in which they are tried."""
    if isinstance(wanted, Preferred | OfKind):
        return list(wanted.names)
    if isinstance(wanted, list | tuple):
        return [str(name) for name in wanted]
    return [] if wanted is None else [str(wanted)]


def read_channel(
    labels: Sequence[str],
    read: Callable[[int], Recording],
    wanted: Wanted,
    kind: str,
    file: object,
    types: Sequence[str] = (),
) -> Recording:
    """Read the first of the wanted channels that the file holds or lets us derive.

    `read` reads the channel at an index of `labels`, and `file` is named in errors.
    A channel may be given by its number from 1, alone or after its name: 2 or 'EEG#2'.
    With nothing wanted, the file's only channel is taken, or its only one of `kind` (EEG or ECG),
    against its mastoid if the file has that. `types` are the channels' stated types, as "eog".
    """
    if isinstance(wanted, OfKind):
        return _read_of_kind(labels, read, wanted, file, types)
    if wanted is not None and not isinstance(wanted, Preferred):
        chosen = _named(labels, names_in(wanted), file)
        recording = _read_chosen(read, chosen, file)
        notes = _notes_on_reference(labels, chosen[0]) if len(chosen) == 1 else ()
        return replace(recording, notes=recording.notes + notes)
    preferred = wanted or Preferred()
    with suppress(ChannelError):
        return _read_chosen(read, _named(labels, preferred.names, file), file)
    central = _most_central(labels) if preferred.any_eeg else []
    return _read_guessed(labels, read, central or _only_one(labels, kind, types, file), file)


def _read_guessed(
    labels: Sequence[str], read: Callable[[int], Recording], chosen: list[int], file: object
) -> Recording:
    """Read what nobody has named. If its reference cannot be subtracted, do without it."""
    try:
        return _read_chosen(read, chosen, file)
    except ChannelError:
        bare = read(chosen[0])
    note = f"'{bare.channel}' is read without '{labels[chosen[-1]]}', whose rate or unit differs"
    return replace(bare, notes=(*bare.notes, note))


def _read_of_kind(
    labels: Sequence[str],
    read: Callable[[int], Recording],
    wanted: OfKind,
    file: object,
    types: Sequence[str],
) -> Recording:
    """Read the first of the wanted names that the file has, or else its usual one of that kind."""
    typed_labels = list(map(kinds.with_type, labels, types or [""] * len(labels)))
    for name in wanted.names:
        with suppress(ChannelError):
            chosen = _named(labels, [name], file)
            is_position = len(chosen) == 1 and not same_channel(labels[chosen[0]], name)
            if not is_position and _can_be(wanted.kind, name, typed_labels, chosen[0]):
                return _read_chosen(read, chosen, file)
    try:
        chosen = _usual(wanted.kind, typed_labels, types)
    except kinds.UnclearEmgError as error:
        unclear = [labels[index] for index in error.indices]
        example = unclear[0] if labels.count(unclear[0]) == 1 else str(error.indices[0] + 1)
        raise UnclearChannelError(
            f"{file}: the names do not tell the chin's EMG from a leg's among "
            f"{listed(map(repr, unclear))}. In data.inputs (or --inputs), name the chin's in "
            f"place of emg, as in 'emg:{example}'."
        ) from None
    if not chosen:
        title = "chin EMG" if wanted.kind == EMG else wanted.kind.upper()
        raise ChannelError(
            f"{file} has no {title} among {listed(map(repr, labels), limit=40)}. If one of them is "
            f"that, name it in data.inputs (or --inputs) as {wanted.kind}:NAME."
        )
    return _read_guessed(labels, read, chosen, file)


def _can_be(kind: str, name: str, labels: Sequence[str], index: int) -> bool:
    """Say whether a channel can be of `kind`, given that it matches another file's `name`."""
    if kind == EMG and not kinds.names_chin(name) and any(map(_is_chin, labels)):
        return False  # beside a channel that is called the chin, 'EMG1' may be a leg
    if label_kind := kinds.eye_or_chin_kinds(labels)[index]:
        return label_kind == kind
    # 'EOG L' matches 'ECG L', since a type before a name is ignored.
    return eye_or_chin_kind(name) != kind


def _is_chin(label: str) -> bool:
    return kinds.names_chin(label) and eye_or_chin_kind(label) == EMG


def _usual(kind: str, labels: Sequence[str], types: Sequence[str]) -> list[int]:
    """Return the indices that give the file's usual channel of a kind, or nothing."""
    if kind == EMG:
        return kinds.usual_emg(labels)
    file_kinds = kinds.eye_or_chin_kinds(labels)
    if kind == EOG:
        eogs = [_eye_referenced(labels, i) for i, one in enumerate(file_kinds) if one == EOG]
        return min(eogs, key=lambda chosen: _eog_rank(labels, chosen), default=[])
    # Some files put 'EEG' before every name, as in 'EEG Chin1'.
    scalp = [
        "" if one or kinds.names_muscle(label) else label
        for label, one in zip(labels, file_kinds, strict=True)
    ]
    if central := _most_central(scalp):
        return central
    stated = [0] if len(labels) == 1 else [i for i, one in enumerate(types) if one == EEG]
    unnamed = [i for i in stated if scalp[i] and not names_other_than_eeg(labels[i])]
    return unnamed if len(stated) == 1 else []


def _eye_referenced(labels: Sequence[str], index: int) -> list[int]:
    """Return the indices that give one eye's bare electrode against the opposite mastoid."""
    side, montages = kinds.eye_side(labels[index]), [_montage(label) for label in labels]
    name = compact_name(labels[index])
    has_reference = re.search(r"([am][12]|[cfp]z|avg?)$", name)
    if side not in ("left", "right") or has_reference or ("a3",) in montages:
        return [index]
    for mastoid in _RIGHT_MASTOIDS if side == "left" else _LEFT_MASTOIDS:
        if (mastoid,) in montages:
            return [index, montages.index((mastoid,))]
    return [index]


def _eog_rank(labels: Sequence[str], chosen: list[int]) -> tuple[int, bool, bool, str]:
    """Rank an EOG: an eye against a mastoid, then both eyes, then the rest, and left first."""
    side, name = kinds.eye_side(labels[chosen[0]]), compact_name(labels[chosen[0]])
    has_mastoid = len(chosen) == 2 or bool(re.search(r"[am][12]$", name))
    order = {"across": 1, "vertical": 3}.get(side, 0 if has_mastoid else 2)
    is_same_side = name.endswith(("m1", "a1") if side == "left" else ("m2", "a2"))
    return order, side != "left", is_same_side, f"{len(chosen)} {name}"


def _read_chosen(read: Callable[[int], Recording], chosen: list[int], file: object) -> Recording:
    """Read the channel at one index, or the difference of the channels at two."""
    if len(chosen) == 1:
        return read(chosen[0])
    active, reference = map(read, chosen)
    if len({(part.rate, part.unit, len(part.samples)) for part in (active, reference)}) > 1:
        raise ChannelError(
            f"{file}: '{active.channel}' and '{reference.channel}' differ in rate or unit, so one "
            "cannot be subtracted from the other. Name a single channel."
        )
    name = _derived_name(active.channel, reference.channel)
    return replace(active, samples=active.samples - reference.samples, channel=name)


def _derived_name(*labels: str) -> str:
    return "-".join(map(_electrode_name, labels))


def _electrode_name(label: str) -> str:
    """Return 'C4' for 'EEG C4-REF'. 'EOG L' and 'Chin 1' need all their words, and stay whole."""
    montage = _montage(label) or (label,)
    kind = eye_or_chin_kind(label)
    if kind and (eye_or_chin_kind(montage[0]) != kind or montage[0] in ("chin", "emg", "eog")):
        return label.strip()
    return montage[0].upper()


def _cure(labels: Sequence[str]) -> str:
    counts = Counter(label.strip() for label in labels)
    choices = (
        label if counts[label.strip()] == 1 else f"{label}#{number}"
        for number, label in enumerate(labels, 1)
    )
    return f"Set data.channel (or --channel) to one of: {listed(map(repr, choices), limit=80)}."


def _named(labels: Sequence[str], names: Sequence[str], file: object) -> list[int]:
    """Return the index of the first named channel, or the two indices of its derivation."""
    for given in names:
        name = given if given in labels else kinds.split_stated_kind(given)[1]
        matches = _matching(labels, name)
        if len(matches) > 1:
            raise ChannelError(
                f"{file} has {len(matches)} channels that match '{name}'. {_cure(labels)}"
            )
        if indices := matches or _derivation(labels, name):
            return indices
    raise ChannelError(f"{file} has no channel {' or '.join(map(repr, names))}. {_cure(labels)}")


def _only_one(labels: Sequence[str], kind: str, types: Sequence[str], file: object) -> list[int]:
    """Return the indices of the file's only channel of `kind`. F4, M1 and F4-M1 count as one."""
    if len(labels) == 1:
        return [0]
    of_kind = [i for i, label in enumerate(labels) if is_of_kind(label, kind)]
    typed = [i for i, stated in enumerate(types) if stated == kind.lower()]
    active = typed if len(typed) == 1 else _without_mastoids(labels, of_kind)
    choices = {tuple(_referenced(labels, index)) for index in active}
    if len(choices) != 1:
        message = f"{file} has {len(of_kind)} {kind} channels. {_cure(labels)}"
        if not of_kind and any(is_of_kind(label, "ECG") for label in labels):
            message += f" Or, {ECG_ADVICE}."
        raise ChannelError(message)
    return list(choices.pop())


def _most_central(labels: Sequence[str]) -> list[int]:
    """Return the indices of the EEG that is best for staging, or nothing if there is no EEG."""

    def rank(chosen: list[int]) -> tuple[bool, bool, int]:
        site = site_of(labels[chosen[0]])
        has_mastoid = len(chosen) == 2 or _reference_of(labels[chosen[0]]) in _MASTOIDS
        if site not in _STAGING_SITES:
            return True, not has_mastoid, 0
        return False, not has_mastoid, _STAGING_SITES.index(site)

    eegs = [i for i, label in enumerate(labels) if site_of(label) or is_of_kind(label, "EEG")]
    choices = [_referenced(labels, index) for index in _without_mastoids(labels, eegs)]
    return min(choices, key=rank, default=[])


def staging_derivations(labels: Sequence[str]) -> list[str]:
    """Name each EEG and EOG of a file as a scorer reads it, against a mastoid where there is one.

    The EEGs come first, and among them the usual sites of staging.
    """
    file_kinds = kinds.eye_or_chin_kinds(labels)
    scalp = [i for i, label in enumerate(labels) if not file_kinds[i] and kind_of(label) == EEG]
    sites = (*_STAGING_SITES[:2], "f4", "f3", "o2", "o1", *_STAGING_SITES[2:])
    scalp.sort(key=lambda i: (*sites, site_of(labels[i])).index(site_of(labels[i])))
    chosen = [_referenced(labels, index) for index in _without_mastoids(labels, scalp)]
    chosen += [_eye_referenced(labels, i) for i, kind in enumerate(file_kinds) if kind == EOG]
    unique = [f"{one}#{i}" if labels.count(one) > 1 else one for i, one in enumerate(labels, 1)]
    names = (
        unique[indices[0]] if len(indices) == 1 else _derived_name(*(labels[i] for i in indices))
        for indices in chosen
    )
    return list(dict.fromkeys(names))


def _without_mastoids(labels: Sequence[str], indices: list[int]) -> list[int]:
    """Return the indices of the channels that are no mastoid's, or all of them if none is left."""
    return [i for i in indices if not set(_montage(labels[i])[:1]) & set(_MASTOIDS)] or indices


def _referenced(labels: Sequence[str], index: int) -> list[int]:
    """Return the indices that give a scalp electrode against a mastoid, or else its own index.

    A mastoid on the electrode's own side is not subtracted: if the file lacks the opposite one,
    that one may well be what the amplifier measured against.
    """
    site = site_of(labels[index])
    if not site or _reference_of(labels[index]) in _MASTOIDS:
        return [index]
    montages = [_montage(label) for label in labels]
    if ("a3",) in montages:  # a cap whose electrodes are numbered A1, A2, A3 and so on
        return [index]
    derived = {
        _reference_of(label): i
        for i, label in enumerate(labels)
        if site_of(label) == site and _reference_of(label) in _MASTOIDS
    }
    opposite: tuple[str, ...] = _MASTOIDS
    if site[-1] != "z":
        opposite = _RIGHT_MASTOIDS if int(site[-1]) % 2 else _LEFT_MASTOIDS
    for mastoid in opposite:
        if mastoid in derived:
            return [derived[mastoid]]
    for mastoid in opposite:
        if montages[index][0] == site and (twin := (mastoid, *montages[index][1:])) in montages:
            return [index, montages.index(twin)]
    return list(derived.values())[:1] or [index]


def _notes_on_reference(labels: Sequence[str], index: int) -> tuple[str, ...]:
    """Return a note if the channel is a bare electrode whose reference the file holds."""
    if _reference_of(labels[index]) or (chosen := _referenced(labels, index)) == [index]:
        return ()
    parts = [labels[i] for i in chosen]
    name = parts[0] if len(parts) == 1 else _derived_name(*parts)
    return (
        f"'{labels[index]}' is read as it is, though its reference is in the file; "
        f"--channel '{name}' (or data.channel) reads it against the mastoid",
    )


def _montage(label: str) -> tuple[str, ...]:
    """Return a label's electrodes, without the 'PSG' that some files put before them."""
    return tuple(part for part in electrodes(label) if part != "psg")


def _reference_of(label: str) -> str:
    """Return what follows a label's scalp electrode: 'm1' for 'F4-A1' and 'F4A1', '' for 'F4'."""
    rest = "".join(_montage(label)).removeprefix(site_of(label))
    return _SYNONYMS.get(rest, rest)


def _is_electrode(name: str) -> bool:
    return name in _MASTOIDS or bool(_ELECTRODE.fullmatch(name))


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
    pair = _montage(name)
    parts = [_montage(label) for label in labels]
    if len(pair) == 2:
        for index, active in enumerate(parts):
            if active[:1] == pair[:1] and (reference := (pair[1], *active[1:])) in parts:
                return [index, parts.index(reference)]
    # The eyes' and the chin's electrodes may have names of several words, as in 'Chin 1-Chin 2'.
    for index in (i for i, label in enumerate(labels) if eye_or_chin_kind(label)):
        for other, label in enumerate(labels):
            if other != index and same_channel(f"{labels[index]}-{label}", name):
                return [index, other]
    return []
