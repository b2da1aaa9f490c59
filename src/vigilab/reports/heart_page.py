"""The page of one recording's heart rate and variability."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vigilab.errors import as_sentence
from vigilab.heart.measures import MEASURES
from vigilab.heart.result import HeartResult, Row
from vigilab.reports.page import Page, Plot, Section, Table, TextBlock

TITLES = MEASURES | {
    "sdann_ms": "SDANN (ms)",
    "sdnn_index_ms": "SDNN index (ms)",
    "duration_s": "Length (s)",
    "n_beats": "Beats",
    "share_corrected": "Corrected",
    "share_unusable": "Unusable",
    "share_irregular": "Irregular",
}
CHIEF = ("heart_rate_bpm", "sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2")
SHARES = ("share_corrected", "share_unusable")
_MOST_SPECTRA = 8
_MOST_WINDOWS = 600


def heart_page(result: HeartResult) -> Page:
    """Return the page: the heart rate over time, the measures, doubtful places and the settings."""
    from vigilab.reports import heart_plots

    name, summary = Path(result.name).name, result.summary()
    caption = (
        f"Each beat's heart rate, and each window of {result.window_s:g} s. An interval that "
        "touches a corrected beat counts for the heart rate, and not for its variability."
    )
    strips = []
    if result.ecg and (places := heart_plots.doubtful_places(result)):
        strips_caption = "The unfiltered ECG at a sample of the corrected and unusable places."
        strips.append(Plot("strips", strips_caption, heart_plots.strips(result, places)))
    sections = [
        Section("The recording", [Plot("heart_rate", caption, heart_plots.over_time(result))]),
        Section("Measures", [_measures_table(result), *_changes_tables(result)]),
        Section("Spectrum and Poincaré plot", list(_variability_plots(result))),
        Section("Doubtful places", strips),
        Section("Windows and settings", _folded_items(result, summary)),
    ]
    source = result.found.form
    if result.ecg:
        source = f"{result.ecg.channel or 'An ECG'} at {result.ecg.rate:g} Hz"
    counts = ", ".join(f"{count:,} {kind}" for kind, count in summary["beats"].items())
    subtitle = f"{as_sentence(source)} Beats: {counts}."
    headline = {TITLES[key]: cell(key, result.whole[key]) for key in (*CHIEF[:3], *SHARES)}
    return Page(name, subtitle, sections, list(map(as_sentence, result.warnings)), headline, name)


def cell(key: str, value: float | None, is_change: bool = False) -> str | None:
    """Format a measure with as many decimals as it can bear."""
    if value is None or math.isnan(value):
        return None
    if key.startswith("share_"):
        return f"{value:.1%}"
    decimals = 1
    if key.endswith("_ms2") or key in ("nn50", "n_beats", "duration_s"):
        decimals = 0 if value % 1 == 0 or abs(value) >= 10 or key == "duration_s" else 1
    elif key in ("lf_hf", "sd1_sd2") or key.endswith("_hz"):
        decimals = 3
    return f"{value:{'+' if is_change else ''}z.{decimals}f}"


def _measures_table(result: HeartResult) -> Table:
    columns = [result.whole, *result.condition_rows]
    header = ["Measure", "Whole recording", *result.condition_spans]
    rows = [[title, *(cell(key, row.get(key)) for row in columns)] for key, title in TITLES.items()]
    caption = "A dash marks what the time is too short or too damaged for."
    return Table("measures", caption, header, rows)


def _changes_tables(result: HeartResult) -> list[Table]:
    others = [row for row in result.condition_rows if row["condition"] != result.baseline]
    if result.baseline is None or not others:
        return []
    rows = [
        [TITLES[key], *(cell(key, row[f"{key}_change"], is_change=True) for row in others)]
        for key in CHIEF
    ]
    header = [f"Change from {result.baseline}", *(row["condition"] for row in others)]
    return [Table("changes", "Each condition's value less the baseline's.", header, rows)]


def _variability_plots(result: HeartResult) -> Iterator[Plot]:
    from vigilab.reports import heart_plots

    names = list(result.condition_spans)[:_MOST_SPECTRA]
    spectra = {name: one for name in names if (one := result.excerpt(name).band_spectrum("hf"))}
    whole = result.excerpt()
    if not spectra and (of_whole := whole.band_spectrum("hf")):
        spectra = {"": of_whole}
    if spectra:
        caption = "The spectrum of the normal intervals. LF/HF is no measure of stress."
        yield Plot("spectrum", caption, heart_plots.spectra(result, spectra))
    if whole.is_sound:
        caption = "Each normal interval against the next. The ellipse's half axes are SD1 and SD2."
        yield Plot("poincare", caption, heart_plots.poincare(result, whole.pairs_ms))


def _folded_items(result: HeartResult, summary: dict[str, Any]) -> list[Table | TextBlock]:
    keys, windows = ("duration_s", *CHIEF, *SHARES), result.window_rows
    rows = [[_place_of(row), *(cell(key, row[key]) for key in keys)] for row in windows]
    caption = "Each window" if len(rows) <= _MOST_WINDOWS else f"The first {_MOST_WINDOWS} windows"
    header = ["Window", *(TITLES[key] for key in keys)]
    settings = [list(item) for item in _flattened(summary["settings"])]
    assumed = [*summary["assumed"], *(summary["labels"] or {}).get("assumed", [])]
    return [
        Table("windows", caption, header, rows[:_MOST_WINDOWS], folded=True),
        Table("settings", "Every setting", ["Setting", "Value"], settings, folded=True),
        *(TextBlock(f"Assumed: {as_sentence(text)}") for text in assumed),
    ]


def _place_of(row: Row) -> str:
    return ", ".join(
        filter(None, [row["clock_time"] or f"{row['onset_s']:g} s", row.get("condition")])
    )


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, "none" if value is None else str(value)
