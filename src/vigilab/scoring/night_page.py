"""The page of one scored recording."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from vigilab.errors import as_sentence
from vigilab.labels.hypnogram import STATISTICS
from vigilab.reports.page import DrawnPlot, Page, Plot, Section, Table
from vigilab.scoring.overview.content import Overview
from vigilab.scoring.overview.svg import as_svg
from vigilab.scoring.scored import Scored
from vigilab.scoring.study import model_section, model_title, rounded_statistic

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def night_page(scored: Scored) -> Page:
    """Return the page of a scored recording: its overview, statistics and any agreement."""
    card, name = scored.card, Path(scored.name).name
    caption = (
        "The model's classes, their probabilities, the signal's spectrogram, and flagged windows."
    )
    if scored.lights and not scored.lights.in_bed(scored.onsets_s, card.window_s).all():
        caption += " Yellow is outside the time in bed."
    if scored.members:
        caption += " Shading marks where a member differs from the vote."
    model = model_title(scored.model)
    svg = partial(as_svg, Overview.of(scored))
    plot = DrawnPlot.of("overview", caption, svg, partial(overview, scored))
    sections = [
        Section("The recording", [plot]),
        Section("Statistics", _statistics_tables(scored)),
        Section(f"Agreement with the {scored.labeller}", _agreement_items(scored)),
        Section("The members of the vote", _members_tables(scored)),
        model_section(scored.model),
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


def _statistics_tables(scored: Scored) -> list[Table]:
    """Return the model's statistics, beside those of the labeller if there is one."""
    scorers = {"Model": scored.statistics}
    if scored.expert:
        scorers[scored.labeller.capitalize()] = scored.statistics_of(scored.expert)
    classes, is_sleep = scored.card.classes, scored.card.task == "sleep"
    columns: dict[str, Sequence[object]] = {"Class": classes}
    for scorer, statistics in scorers.items():
        minutes = statistics["minutes"]
        columns[f"{scorer}: minutes"] = [rounded_statistic("_min", minutes[key]) for key in classes]
        if is_sleep:
            columns[f"{scorer}: share"] = [statistics["share_of_sleep"].get(key) for key in classes]
    class_rows = [list(row) for row in zip(*columns.values(), strict=True)]
    if not is_sleep:
        return [Table("classes", "", list(columns), class_rows)]
    rows = [
        [title, *(rounded_statistic(key, statistics[key]) for statistics in scorers.values())]
        for key, title in STATISTICS.items()
    ]
    caption = f"{scored.lights or ''} REM latency counts from sleep onset."
    return [
        Table("statistics", caption, ["Statistic", *scorers], rows),
        Table("classes", "Shares are of total sleep.", list(columns), class_rows),
    ]


def _members_tables(scored: Scored) -> list[Table]:
    """Return each member's channels, minutes and agreement beside the vote's. Others have none."""
    if not scored.members:
        return []
    classes = scored.card.classes
    header = ["Member", "Channels", "Windows unlike the vote", *classes]
    if scored.agreement:
        header += ["Accuracy", "Kappa"]
    rows = []
    for name, member in [*scored.members.items(), ("The vote", scored)]:
        n_unlike = None if member is scored else int(scored.unlike(member).sum())
        minutes = [rounded_statistic("_min", member.statistics["minutes"][key]) for key in classes]
        row = [name, ", ".join(member.votes), n_unlike, *minutes]
        if scored.agreement:
            row += [(member.agreement or {}).get(key) for key in ("accuracy", "kappa")]
        rows.append(row)
    caption = (
        f"The members differ in {scored.members_differ.sum():,} of {len(scored.onsets_s):,} "
        "windows. Each class is in minutes."
    )
    return [Table("members", caption, header, rows)]


def _agreement_items(scored: Scored) -> list[Table | Plot]:
    if (metrics := scored.agreement) is None:
        return []
    from vigilab.evaluation.metrics import TITLES, headline_and_baseline
    from vigilab.reports import plots, tables

    classes = scored.card.classes
    rows = [[TITLES[key], metrics[key]] for key in headline_and_baseline(len(classes))]
    matrix = plots.confusion(metrics["confusion_matrix"], classes)
    return [
        Plot("confusion_matrix", "Windows, and their share of each expert class.", matrix),
        tables.per_class(metrics),
        Table("agreement", f"Over {metrics['windows']:,} windows.", ["Figure", "Value"], rows),
    ]


def overview(scored: Scored) -> "Figure":
    """Plot the hypnograms, probabilities, spectrogram and flags on one time axis."""
    from vigilab.scoring.overview.figure import as_figure

    return as_figure(Overview.of(scored))
