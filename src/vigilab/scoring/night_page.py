"""The page of one scored recording."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from vigilab.errors import as_sentence
from vigilab.labels.hypnogram import STATISTICS
from vigilab.reports.page import DrawnPlot, Page, Plot, Section, Table, TextBlock
from vigilab.scoring.overview.content import Overview
from vigilab.scoring.overview.svg import as_svg
from vigilab.scoring.scored import Scored
from vigilab.scoring.study import model_title, rounded_statistic

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def night_page(scored: Scored) -> Page:
    card, name = scored.card, Path(scored.name).name
    caption = (
        "The model's classes, their probabilities, the signal's spectrogram, and flagged windows."
    )
    if scored.lights and not scored.lights.in_bed(scored.onsets_s, card.window_s).all():
        caption += " Yellow is outside the time in bed."
    model = model_title(card)
    svg = partial(as_svg, Overview.of(scored))
    plot = DrawnPlot.of("overview", caption, svg, partial(overview, scored))
    sections = [
        Section("The recording", [plot]),
        Section("Statistics", _statistics(scored)),
        Section(f"Agreement with the {scored.labeller}", _agreement(scored)),
        Section("The model", [TextBlock(card.about)] * bool(card.about)),
    ]
    if card.task == "sleep":
        keys = ("total_sleep_min", "sleep_efficiency", "sleep_onset_latency_min")
        headline = {STATISTICS[key]: rounded_statistic(key, scored.statistics[key]) for key in keys}
    else:
        headline = {"Share of stress": scored.statistics["share_of_stress"]}
    if scored.agreement:
        from vigilab.evaluation.metrics import TITLES

        headline |= {TITLES[key]: scored.agreement[key] for key in ("accuracy", "kappa")}
    channels = " and ".join(scored.votes) or scored.recording.channel
    subtitle = f"{channels} at {scored.recording.rate:g} Hz. Model-labelled by {model}."
    warnings = list(map(as_sentence, scored.warnings))
    return Page(name, subtitle, sections, warnings, headline, f"{name}, by {model}")


def _statistics(scored: Scored) -> list[Table]:
    scorers = {"Model": scored.statistics}
    if scored.expert:
        scorers[scored.labeller.capitalize()] = scored.statistics_of(scored.expert)
    is_sleep = scored.card.task == "sleep"
    header = ["Class"]
    stage_rows: list[list[object]] = [[name] for name in scored.card.classes]
    for scorer, own in scorers.items():
        header += [f"{scorer}: minutes", *([f"{scorer}: share"] if is_sleep else [])]
        for row, name in zip(stage_rows, scored.card.classes, strict=True):
            row += [
                rounded_statistic("_min", own["minutes"][name]),
                *([own["share_of_sleep"].get(name)] if is_sleep else []),
            ]
    found = [Table("classes", "Shares are of total sleep." * is_sleep, header, stage_rows)]
    if is_sleep:
        values = [
            [title, *(rounded_statistic(key, own[key]) for own in scorers.values())]
            for key, title in STATISTICS.items()
        ]
        caption = f"{scored.lights or ''} REM latency counts from sleep onset."
        found.insert(0, Table("statistics", caption, ["Statistic", *scorers], values))
    return found


def _agreement(scored: Scored) -> list[Table | Plot]:
    if (figures := scored.agreement) is None:
        return []
    from vigilab.evaluation.metrics import TITLES, headline_names
    from vigilab.reports import plots, tables

    classes = scored.card.classes
    rows = [[TITLES[key], figures[key]] for key in (*headline_names(len(classes)), "majority_rate")]
    matrix = plots.confusion(figures["confusion_matrix"], classes)
    return [
        Plot("confusion_matrix", "Windows, and their share of each expert class.", matrix),
        tables.per_class(figures),
        Table("agreement", f"Over {figures['windows']:,} windows.", ["Figure", "Value"], rows),
    ]


def overview(scored: Scored) -> "Figure":
    """Hypnograms, probabilities, spectrogram and flags, on one time axis."""
    from vigilab.scoring.overview.figure import as_figure

    return as_figure(Overview.of(scored))
