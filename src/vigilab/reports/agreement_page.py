"""agreement.html, from the content of agreement.json, and its summary in the terminal."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from vigilab.errors import as_sentence
from vigilab.evaluation.agreement import Agreement, Night, statistics_table
from vigilab.evaluation.metrics import Figures
from vigilab.labels.intervals import Labels
from vigilab.labels.stages import NO_STAGE
from vigilab.reports import agreement_tables as tables
from vigilab.reports import bland_altman, plots
from vigilab.reports.look import wrapped
from vigilab.reports.page import Page, Plot, Section, Table, TextBlock, shown
from vigilab.reports.style import BLUE, FULL_WIDTH, GREEN, ORANGE, panels, styled
from vigilab.system.console import results as terminal

_MOST_HYPNOGRAMS = 6
_MOST_WARNINGS = 12


def agreement_page(agreement: Agreement, content: Figures) -> Page:
    """Return the page. With three scorers or more, it opens with each against the others."""
    titles = {
        one["name"]: f"{one['name']} ({one['labelled']})" if one["labelled"] else one["name"]
        for one in content["scorers"]
    }
    reference, *others = agreement.scorers
    pooled, sections = content["pooled"], []
    headline = {key.capitalize(): pooled[key] for key in ("kappa", "accuracy")}
    headline["Macro F1"] = pooled["macro_f1"]
    title = f"{titles[others[0]]} against {titles[reference]}"
    if len(others) > 1:
        title = f"Agreement of {len(titles)} scorers"
        pairwise = content["pairwise"]
        headline = {
            "Mean pairwise kappa": pairwise["mean_kappa"],
            "All agree": pairwise["all_agree"],
        }
        sections.append(_among_all(agreement, content, titles))
    comparisons = content.get("against_reference", {others[0]: content})
    for number, (other, results) in enumerate(comparisons.items(), 2):
        prefix = f"{titles[other]} against {titles[reference]}: " if len(others) > 1 else ""
        suffix = f"_{number}" if number > 2 else ""
        sections += _comparison(results, agreement.classes, (reference, other), prefix, suffix)
    sections.append(Section("Hypnograms", _hypnograms(agreement, content)))
    warnings = [as_sentence(warning) for warning in content["warnings"]]
    inputs = tables.inputs(content)
    if len(warnings) > _MOST_WARNINGS:
        inputs.append(
            Table("warnings", "Every warning.", ["Warning"], [[w] for w in warnings], True)
        )
        warnings[_MOST_WARNINGS:] = [
            f"{len(warnings) - _MOST_WARNINGS} more warnings stand at the end of the page."
        ]
    sections.append(Section("Nights and files", inputs))
    n_people = len({night.subject for night in agreement.nights})
    subtitle = (
        f"{len(agreement.nights)} night(s) of {n_people} person(s), and the {pooled['windows']:,} "
        f"windows that every scorer scored, in {', '.join(agreement.classes)}. The reference is "
        f"{titles[reference]}."
    )
    return Page(title, subtitle, sections, warnings, headline, ", ".join(titles.values()))


def print_agreement(page: Page, path: Path) -> None:
    """Print a page's main tables, its warnings and its path."""
    terminal.print(f"\n{page.title}", style="bold", soft_wrap=True)
    terminal.print(page.subtitle, soft_wrap=True)
    has_many = any(item.name == "pairwise" for item in page.items)
    for section in page.sections[: 1 if has_many else 2]:
        for item in section.items:
            if isinstance(item, TextBlock):
                terminal.print(item.text, soft_wrap=True)
            elif isinstance(item, Table) and not item.folded and "over_people" not in item.name:
                item.print()
    for warning in page.warnings:
        terminal.print(warning, style="yellow", soft_wrap=True)
    terminal.print(f"Report: {path.absolute()}", soft_wrap=True)


def _among_all(agreement: Agreement, content: Figures, titles: dict[str, str]) -> Section:
    items: list[Table | Plot | TextBlock] = [
        tables.against_others(content["against_others"], titles),
        tables.pairwise(content["pairwise"], agreement.scorers),
    ]
    for number, (name, results) in enumerate(content["against_others"].items(), 1):
        matrix, axes_titles = results["pooled"]["confusion_matrix"], ("The others' consensus", name)
        figure = plots.confusion(matrix, agreement.classes, 3.3, scorers=axes_titles)
        items.append(
            Plot(f"against_others_{number}", f"{titles[name]} against the others.", figure)
        )
    return Section("Each scorer against the others", items)


def _comparison(
    results: Figures, classes: tuple[str, ...], scorers: tuple[str, str], prefix: str, suffix: str
) -> list[Section]:
    """Return the sections on one scorer against the reference. `suffix` ends its files' names."""
    figure = plots.confusion(results["pooled"]["confusion_matrix"], classes, scorers=scorers)
    caption = f"All windows, and their share of each stage of {scorers[0]}."
    matrix = Plot(f"confusion_matrix{suffix}", caption, figure)
    analyses = results["sleep_statistics"]
    nights = statistics_table(results["statistics_per_recording"])
    statistics: list[Table | Plot | TextBlock] = [
        bland_altman.table_or_reason(analyses, *scorers, f"menghini{suffix}")
    ]
    if len(results["per_recording"]) > 1:
        statistics.append(bland_altman.plot(nights, analyses, *scorers, f"bland_altman{suffix}"))
    statistics.append(tables.statistics_of_nights(nights, scorers, suffix))
    return [
        Section(f"{prefix}Window by window", [matrix, *tables.by_window(results, suffix)]),
        Section(f"{prefix}Sleep statistics", statistics),
    ]


def _hypnograms(agreement: Agreement, content: Figures) -> list[Plot]:
    """Plot some nights, spread evenly from the best to the worst so as to flatter nothing."""
    nights = agreement.nights
    unanimous = [(n.labels == n.labels[0]).all(axis=0)[n.shared].mean() for n in nights]
    ranked = np.argsort(np.negative(unanimous), kind="stable")
    items: list[Plot] = []
    for rank in np.unique(np.linspace(0, len(nights) - 1, _MOST_HYPNOGRAMS).round().astype(int)):
        index = ranked[rank]
        night = nights[index]
        consensus = agreement.consensus[index] if len(agreement.scorers) > 2 else None
        caption = (
            f"{night.name}: the scorers agree on {unanimous[index]:.0%} of the windows, and differ "
            f"at the orange marks. Number {rank + 1} of {len(nights)} by that share."
        )
        if consensus is None:
            caption += f" Kappa {shown(content['per_recording'][night.name]['kappa'])}."
        figure = _night_figure(agreement, night, consensus)
        items.append(Plot(f"hypnogram_{len(items) + 1}", caption, figure))
    return items


@styled()
def _night_figure(agreement: Agreement, night: Night, consensus: Labels | None) -> Figure:
    colours = ["black", *[BLUE] * (len(agreement.scorers) - 1)]
    traces = list(zip(agreement.scorers, night.labels, colours, strict=True))
    if consensus is not None:
        traces.append(("Consensus", consensus, GREEN))
    figure, all_axes = panels(FULL_WIDTH, 0.7 + 0.8 * len(traces), len(traces), sharex=True)
    names, onsets_s = np.array([*agreement.classes, NO_STAGE]), night.onsets_s.tolist()
    for axes, (title, labels, colour) in zip(all_axes, traces, strict=True):
        stages = names[labels].tolist()
        plots.draw_hypnogram(axes, onsets_s, stages, agreement.classes, night.window_s, colour)
        axes.set_ylabel("\n".join(wrapped(title, lambda line: len(line) <= 12)), size=8)
    differs = night.shared & (night.labels != night.labels[0]).any(axis=0)
    starts, ends = np.flatnonzero(np.diff(differs, prepend=False, append=False)).reshape(-1, 2).T
    spans_h = np.column_stack([night.onsets_s[starts], (ends - starts) * night.window_s]) / 3600
    all_axes[0].broken_barh(spans_h, (-0.75, 0.3), color=ORANGE, linewidth=0, clip_on=False)
    plots.label_time_axis(all_axes[-1], night.start.clock_s if night.start else None)
    return figure
