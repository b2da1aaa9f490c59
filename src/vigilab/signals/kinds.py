"""Telling the eyes and the chin by their channels' names, and choosing one channel for each.

An EMG is the chin's only if its name says so, or says nothing of a muscle. So a muscle that is not
listed here, in whichever language, is never taken for the chin.
"""

import re
from collections.abc import Sequence

EEG, EOG, EMG, OTHER = "eeg", "eog", "emg", "other"
KINDS = (EEG, EOG, EMG)

# What a recorder stores about an electrode, under that electrode's name.
ELECTRODE_CHECKS = re.compile(
    r"(?i)imp[eé]d|resist|widerstand|qualit|lead.?off|(?<![a-z])(imp|k?ohms?|cq|hsi)(?![a-z])"
)
_STATED_KIND = re.compile(r"(eeg|eog|emg):(.+)")

# These patterns are for `_words`, in which one space parts each word and number from the next.
_LEFT = r"l|le?ft|lt|li|links|g|gauche|sx|sin|izq"
_RIGHT = r"r|right|rt|re|rechts|d|droite?|dx|der"
_SIDE = rf"{_LEFT}|{_RIGHT}"
_CENTRE = r"z|c|ctr|cent(er|re)|mid(dle)?"
_MASTOID = r"[am] [12]"
_EYE = rf"({_SIDE})? ?(eye|auge|oeil) ?({_SIDE}|\d)?"
_EYES = re.compile(rf"eog(?!ra)|^([lr]oc(\b|{_MASTOID}|[lr]oc\b)|{_EYE}( ?{_MASTOID})?$)")
_NUMBERED_EYE = re.compile(r"e (\d+)\b")
_MOST_NUMBERED_EYES = 4
_CHIN = re.compile(
    rf"(\b|emg)({_SIDE}|{_CENTRE})?(chin(?!e(?!mg))|kinn|kin\b|ment(al|on|o\b)|subm|m[iy]lo)"
)
_LEG = re.compile(
    r"(\b|emg)([lr]|left|right)?(leg|tib|plm|bein|jambe|gamba|pierna|been)"
    r"|(\b|emg)([lr]at|[lr]ta|ta[lr])(\b|emg)|^[ds]x \d"
)
_NO_MUSCLE = re.compile(rf"exg|aux|bip|ch(an(nel)?)?|x|[am]|{_SIDE}|{_CENTRE}|\d+")


class UnclearEmgError(ValueError):
    """Any of several channels may be the chin's or a leg's. `indices` are theirs."""

    def __init__(self, indices: list[int]) -> None:
        self.indices = indices


def split_stated_kind(name: str) -> tuple[str | None, str]:
    """Split a name such as 'emg:X1' into its kind and its channel. Most names state no kind."""
    match = _STATED_KIND.fullmatch(name)
    return (match[1], match[2].strip()) if match else (None, name)


def _words(label: str) -> str:
    """Return 'e 1' for 'EEG E1-REF': the words and numbers, without those that say nothing."""
    text = " ".join(re.findall(r"[^\W\d_]+|\d+", label.lower()))
    return re.sub(r"^((eeg|psg|pol|raw) )+|( (ref|le|[uµμm]v))+$", "", text)


def eye_or_chin_kind(label: str) -> str | None:
    """Return "eog" or "emg" if the label may name the eyes' or the chin's channel, or else None."""
    words = _words(label)
    if ELECTRODE_CHECKS.search(label) or _LEG.search(words):
        return None
    if _EYES.search(words) or 0 < _number_after_e(label) <= _MOST_NUMBERED_EYES:
        return EOG
    is_plain = "emg" in words and all(map(_NO_MUSCLE.fullmatch, words.replace("emg", " ").split()))
    return EMG if is_plain or names_chin(label) else None


def names_chin(label: str) -> bool:
    """Return whether the label names the chin itself, as a plain 'EMG' does not."""
    return bool(_CHIN.search(_words(label)))


def names_muscle(label: str) -> bool:
    """Return whether the label names an EMG of any part of the body."""
    words = _words(label)
    return "emg" in words or names_chin(label) or bool(_LEG.search(words))


def _number_after_e(label: str) -> int:
    match = _NUMBERED_EYE.match(_words(label))
    return int(match[1]) if match else 0


def eye_or_chin_kinds(labels: Sequence[str]) -> list[str | None]:
    """Return each label's `eye_or_chin_kind`. In a net of E1 to E128, E1 is a scalp electrode."""
    is_net = any(_number_after_e(label) > _MOST_NUMBERED_EYES for label in labels)
    return [
        None if is_net and _number_after_e(label) else eye_or_chin_kind(label) for label in labels
    ]


def type_of_sensor(description: str) -> str:
    """Return "eog", "emg", "emg chin", "emg leg" or "" for a text such as 'EMG.Submental-Chin'."""
    stated = set(re.findall(r"e[eckom]g", description.lower()))
    if stated == {EOG}:
        return EOG
    if stated != {EMG}:
        return ""
    if _LEG.search(_words(description)):
        return "emg leg"
    return "emg chin" if names_chin(description) else EMG


def with_type(label: str, stated_type: str) -> str:
    """Add a stated type of EOG or EMG to a label, unless the label itself says another thing."""
    if not stated_type.startswith((EOG, EMG)) or re.search(r"(?i)e[cko]g", label):
        return label
    if eye_or_chin_kind(label) == EOG or (stated_type == EOG and names_muscle(label)):
        return label
    return f"{stated_type} {label}"


def eye_side(label: str) -> str:
    """Return "left" or "right" for one eye's electrode, "across", "vertical", or else ""."""
    words = re.sub(r"(eog|eye|auge|oeil|oc)", " ", _words(label))
    is_left = re.search(rf"\b({_LEFT}|e 1)\b", words)
    is_right = re.search(rf"\b({_RIGHT}|e 2)\b", words)
    if re.search(r"\b(v|vert\w*|up(per)?|down|lower|sup|inf)\b", words):
        return "vertical"
    if is_left and is_right:
        return "across"
    if is_left or is_right:
        return "left" if is_left else "right"
    return "across" if re.search(r"\b(h|hor\w*)\b", words) else ""


def usual_emg(labels: Sequence[str]) -> list[int]:
    """Return the index of the chin's EMG, or those of two electrodes to subtract, or nothing.

    Raise `UnclearEmgError` if the names do not tell the chin from a leg.
    """
    emgs = [i for i, label in enumerate(labels) if eye_or_chin_kind(label) == EMG]
    if chins := [i for i in emgs if names_chin(labels[i])]:
        return _across_chin(labels, chins)
    # An EMG with a side may be that side's leg, and so may one of several with numbers.
    places = {i: _places(labels[i]) for i in emgs}
    unsided = [i for i in emgs if not {"left", "right"} & set(places[i])]
    in_pairs = {place for i in unsided if len(places[i]) == 2 for place in places[i]} | {"+", "-"}
    separate = [i for i in unsided if len(places[i]) != 1 or places[i][0] not in in_pairs]
    if len(separate) == 1:
        return separate
    are_poles = sorted(places.values()) == [["+"], ["-"]]
    if emgs and not are_poles and not any(_LEG.search(_words(label)) for label in labels):
        raise UnclearEmgError(emgs)
    return _across_chin(labels, emgs)


def _places(label: str) -> list[str]:
    """Return the electrodes that an EMG's label names: none for 'Chin', two for 'ChinL-ChinZ'."""
    if label.strip()[-1] in "+-":
        return [label.strip()[-1]]
    words = re.sub(rf"emg|chin|kinn?|(sub)?ment(alis|al|on|o)|\b{_MASTOID}\b", " ", _words(label))
    patterns = {"left": _LEFT, "right": _RIGHT, "centre": _CENTRE}
    places = [
        next((place for place, names in patterns.items() if re.fullmatch(names, word)), word)
        for word in words.split()
    ]
    return [place for place in places if place in patterns or place.isdecimal()]


def _across_chin(labels: Sequence[str], indices: list[int]) -> list[int]:
    """Choose a channel that spans two electrodes already, or else two electrodes, or the one."""
    indices = sorted(indices, key=lambda i: (_places(labels[i]), _words(labels[i])))
    if ready := [i for i in indices if len(_places(labels[i])) != 1]:
        return ready[:1]
    # The AASM reads an electrode below the jaw against the one in the middle, above it.
    centres = [i for i in indices if _places(labels[i]) == ["centre"]]
    first = [i for i in indices if i not in centres][:1] or centres[:1]
    others = [i for i in centres + indices if _places(labels[i]) != _places(labels[first[0]])]
    return first + others[:1]
