"""The page of one scored recording."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from vigilab.errors import as_sentence, listed
from vigilab.labels.hypnogram import STATISTICS
from vigilab.reports.page import DrawnPlot, Page, Plot, Section, Table
from vigilab.scoring.night import Night, labeller_in
from vigilab.scoring.overview.content import Overview
from vigilab.scoring.overview.svg import NARROW, as_svg
from vigilab.scoring.reviewed import Review
from vigilab.scoring.scored import Scored
from vigilab.scoring.study import model_section, model_title, rounded_statistic
from vigilab.signals.recording import BEATS_CHANNEL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Statistics = dict[str, Any]


def night_page(scored: Scored) -> Page:
    """Return the page of a scored recording: its overview, statistics and any agreement."""
    return page_of(Night.of(scored))


def overview(scored: Scored) -> "Figure":
    """Plot the hypnograms, probabilities, spectrogram or heart rate, and flags on one time axis."""
    return _as_figure(Overview.of(Night.of(scored)))


def page_of(night: Night, review: Review | None = None) -> Page:
    """Return a night's page. After a review, the reviewed stages come first throughout."""
    summary = night.summary
    model, scorers = model_title(summary["model"]), _statistics_by_scorer(night, review)
    against = f"the {labeller_in(summary)}"
    agreement = f"The model's agreement with {against}" if review else f"Agreement with {against}"
    sections = [
        Section("The recording", [_overview_plot(night, review)]),
        Section("Statistics", _statistics_tables(night, review, scorers)),
        Section("The review", _review_tables(review) if review else []),
        Section(agreement, _agreement_items(night)),
        Section("The members of the vote", _members_tables(night)),
        model_section(summary["model"]),
    ]
    channels = " and ".join(summary["windows_by_channel"]) or summary["channel"]
    labelled, stamp = f"Model-labelled by {model}.", f"{night.name}, by {model}"
    warnings = summary["warnings"]
    if review:
        n_decided, n_windows = review.by_person.sum(), len(review.stages)
        labelled = (
            f"Reviewed by {listed(review.reviewers)}: {n_decided:,} of {n_windows:,} windows."
        )
        if n_decided < n_windows:
            labelled += f" The others are model-labelled by {model}."
        stamp += f"; a person decided {n_decided:,} of {n_windows:,} windows"
        warnings = review.warnings + warnings
    signal = f"{channels} at {summary['source_rate']:g} Hz"
    subtitle = f"{'Beat times' if channels == BEATS_CHANNEL else signal}. {labelled}"
    headline = _headline(night, review, next(iter(scorers.values())))
    return Page(night.name, subtitle, sections, list(map(as_sentence, warnings)), headline, stamp)


def _headline(night: Night, review: Review | None, statistics: Statistics) -> dict[str, object]:
    if night.is_sleep:
        keys = ("total_sleep_min", "sleep_efficiency", "sleep_onset_latency_min")
        headline = {STATISTICS[key]: rounded_statistic(key, statistics[key]) for key in keys}
    else:
        headline = {"Share of stress": statistics["share_of_stress"]}
    if review:
        headline["Share reviewed"] = float(review.by_person.mean())
    elif agreement := night.summary["agreement"]:
        from vigilab.evaluation.metrics import TITLES

        headline |= {TITLES[key]: agreement[key] for key in ("accuracy", "kappa")}
    return headline


def _overview_plot(night: Night, review: Review | None) -> Plot:
    shown = Overview.of(night, review)
    signal = "the signal's spectrogram" if night.heart_rate_bpm is None else "the heart rate"
    caption = f"The model's classes, their probabilities, {signal}, and flagged windows."
    if review:
        caption += " The reviewed stages are at the top, shaded where a person changed the model's."
    lights = review.lights if review else night.lights
    if lights and not lights.in_bed(night.onsets_s, night.window_s).all():
        caption += " Yellow is outside the time in bed."
    if night.members:
        caption += " Shading marks where a member differs from the vote."
    wide, narrow = partial(as_svg, shown), partial(as_svg, shown, layout=NARROW)
    return DrawnPlot.of("overview", caption, wide, partial(_as_figure, shown), narrow)


def _as_figure(shown: Overview) -> "Figure":
    from vigilab.scoring.overview.figure import as_figure

    return as_figure(shown)


def _statistics_by_scorer(night: Night, review: Review | None) -> dict[str, Statistics]:
    """Return the statistics of the reviewed stages, the model's and the labels', as there are."""
    if review:
        results = review.as_json()
        scorers = {"Reviewed": results["statistics"], "Model": results["model_statistics"]}
    else:
        results = night.summary
        scorers = {"Model": results["statistics"]}
    if results["expert_statistics"]:
        scorers[labeller_in(night.summary).capitalize()] = results["expert_statistics"]
    return scorers


def _statistics_tables(
    night: Night, review: Review | None, scorers: dict[str, Statistics]
) -> list[Table]:
    classes = night.classes
    columns: dict[str, Sequence[object]] = {"Class": classes}
    for scorer, statistics in scorers.items():
        minutes = statistics["minutes"]
        columns[f"{scorer}: minutes"] = [rounded_statistic("_min", minutes[key]) for key in classes]
        if night.is_sleep:
            columns[f"{scorer}: share"] = [statistics["share_of_sleep"].get(key) for key in classes]
    class_rows = [list(row) for row in zip(*columns.values(), strict=True)]
    if not night.is_sleep:
        return [Table("classes", "", list(columns), class_rows)]
    rows = [
        [title, *(rounded_statistic(key, statistics[key]) for statistics in scorers.values())]
        for key, title in STATISTICS.items()
    ]
    caption = f"{review.lights if review else night.lights} REM latency counts from sleep onset."
    return [
        Table("statistics", caption, ["Statistic", *scorers], rows),
        Table("classes", "Shares are of total sleep.", list(columns), class_rows),
    ]


def _review_tables(review: Review) -> list[Table]:
    """Return who decided how many windows, and when."""
    rows = []
    for reviewer in review.reviewers:
        decided = {
            w: one for w, one in enumerate(review.decisions) if one and one.reviewer == reviewer
        }
        n_changed = int(review.changed[list(decided)].sum())
        n_blind = sum(one.blind for one in decided.values())
        last = max(one.time for one in review.log.decisions if one.reviewer == reviewer)
        rows.append([reviewer, len(decided), n_changed, n_blind, last.replace("T", " ")])
    header = ["Reviewer", "Windows", "Changed", "Blind", "Last decision"]
    caption = "In a blind decision, the model's stage was hidden."
    return [Table("review", caption, header, rows)]


def _members_tables(night: Night) -> list[Table]:
    """Return each member's channels, minutes and agreement beside the vote's. Others have none."""
    if not night.members:
        return []
    summary, classes = night.summary, night.classes
    header = ["Member", "Channels", "Windows unlike the vote", *classes]
    if summary["agreement"]:
        header += ["Accuracy", "Kappa"]
    vote = summary | {"channels": list(summary["windows_by_channel"])}
    rows = []
    for name, results in [*summary["members"].items(), ("The vote", vote)]:
        n_unlike = None if results is vote else int(night.unlike(night.members[name]).sum())
        minutes = [rounded_statistic("_min", results["statistics"]["minutes"][c]) for c in classes]
        row = [name, ", ".join(results["channels"]), n_unlike, *minutes]
        if summary["agreement"]:
            row += [(results["agreement"] or {}).get(key) for key in ("accuracy", "kappa")]
        rows.append(row)
    caption = (
        f"The members differ in {summary['windows_where_members_differ']:,} of "
        f"{summary['windows']:,} windows. Each class is in minutes."
    )
    return [Table("members", caption, header, rows)]


def _agreement_items(night: Night) -> list[Table | Plot]:
    if (metrics := night.summary["agreement"]) is None:
        return []
    from vigilab.evaluation.metrics import TITLES, headline_and_baseline
    from vigilab.reports import plots, tables

    rows = [[TITLES[key], metrics[key]] for key in headline_and_baseline(len(night.classes))]
    matrix = plots.confusion(metrics["confusion_matrix"], night.classes)
    return [
        Plot("confusion_matrix", "Windows, and their share of each expert class.", matrix),
        tables.per_class(metrics),
        Table("agreement", f"Over {metrics['windows']:,} windows.", ["Figure", "Value"], rows),
    ]
