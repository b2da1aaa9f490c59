"""Which channels a network's inputs were read from, and how much of each is masked, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from vigilab.errors import listed


def dataset_input_lines(dataset: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield a title and a text for each of the inputs in a dataset.json."""
    for place, one in enumerate(dataset.get("inputs", ())):
        if one["name"] is None:
            continue
        text = "in no recording"
        if one["recordings"]:
            rows = [row for row in dataset["per_recording"] if "masked_windows" in row]
            masked = sum(row["masked_windows"][place] for row in rows)
            text = (
                f"{listed(one['channels'])}, in {one['recordings']} of {dataset['recordings']} "
                f"recordings; {_masked_text(masked, dataset['windows'])}"
            )
        yield f"Input {one['name']}", text


def recording_input_lines(recording: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield a title and a text for each input of an inspected recording, or else for each kind."""
    for one in recording["inputs"]:
        text = "none"
        if one["channel"]:
            masked = _masked_text(one["masked_windows"], one["windows"])
            text = f"{one['channel']} ({one['source_rate']:g} Hz); {masked}"
        yield "input", f"{one['name']}: {text}"
    if not recording["inputs"] and len(recording["channels"]) > 1:
        for kind, one in recording["kinds"].items():
            yield f"as {kind.upper()}", one["channel"] or one["unclear"] or "none"


def _masked_text(masked: int, windows: int) -> str:
    return f"masked in {masked:,} of {windows:,} windows ({masked / max(windows, 1):.1%})"
