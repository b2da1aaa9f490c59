"""Scorings as the NSRR and Compumedics Profusion write them."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from vigilab.errors import UserError
from vigilab.signals.edf_layout import Annotation
from vigilab.signals.intervals import Intervals
from vigilab.signals.labels.annotations import stages_of_events
from vigilab.signals.labels.lines import in_a_row
from vigilab.signals.labels.times import durations_s
from vigilab.signals.labels.words import to_stages
from vigilab.signals.recording import Timeline
from vigilab.signals.text import read_text


def read_xml(path: Path, signal: Timeline, label_s: float) -> Intervals:
    try:
        # Decoded by us: the declared encoding is often not the one that an editor saved.
        root = fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path)))
    except (ParseError, DefusedXmlException) as error:
        raise UserError(
            f"{path} is not plain, well-formed XML ({error}). Export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    if length := _text(root, ".//epochlength"):
        (label_s,) = durations_s([(1, length)], 1, path)
    if label_s <= 0:
        raise UserError(f"{path} has an EpochLength of {label_s:g}. Correct it.")
    if words := [_text(stage, ".") for stage in root.findall(".//sleepstages/sleepstage")]:
        # Profusion's codes are those of Rechtschaffen and Kales, whatever other files use.
        return in_a_row(to_stages(list(enumerate(words, 1)), "rk", path), signal, label_s, path)
    events = [event for event in root.iter("scoredevent") if _is_stage(event)]
    times = [
        durations_s(
            [(number, _text(event, tag) or "(empty)") for number, event in enumerate(events, 1)],
            1,
            path,
        )
        for tag in ("start", "duration")
    ]
    texts = [_text(event, "eventconcept") or _text(event, "name") for event in events]
    return stages_of_events(list(map(Annotation, *times, texts)), label_s, path)


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _is_stage(event: Element) -> bool:
    return "stag" in (_text(event, "eventtype") or "stage").lower()
