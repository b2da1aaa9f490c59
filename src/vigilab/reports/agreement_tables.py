"""The tables of agreement.html. A `suffix` tells one comparison's tables from another's."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from vigilab.errors import as_sentence
from vigilab.evaluation.agreement import CLASS_RATES
from vigilab.evaluation.metrics import TITLES, Figures
from vigilab.reports.bland_altman import title_of
from vigilab.reports.page import PlusMinus, Table

_METRICS = ("kappa", "accuracy", "balanced_accuracy", "macro_f1")


def _with_spreads(
    name: str, caption: str, header: Sequence[str], rows: Sequence[Sequence[object]]
) -> Table:
    """Return a table whose CSV file has a column each for the mean and the SD of a `PlusMinus`."""
    plain_header = []
    for title, cell in zip(header, rows[0], strict=True):
        plain_header += [title, f"{title}: SD"] if isinstance(cell, PlusMinus) else [title]
    plain_rows = []
    for row in rows:
        plain_row: list[object] = []
        for cell in row:
            plain_row += [cell.mean, cell.sd] if isinstance(cell, PlusMinus) else [cell]
        plain_rows.append(plain_row)
    # A share of 0.0004 reads better as 0.000 than as 4.0e-04.
    rows = [
        [PlusMinus(round(c.mean, 3), c.sd) if isinstance(c, PlusMinus) else c for c in row]
        for row in rows
    ]
    return Table(name, caption, header, rows, as_csv=Table(name, "", plain_header, plain_rows))


def by_window(results: Figures, suffix: str) -> list[Table]:
    """Tabulate one comparison's metrics: pooled, averaged over people, and of each night."""
    pooled = results["pooled"]
    rows = [
        [stage, rates["windows"], *(rates[key] for key in CLASS_RATES)]
        for stage, rates in pooled["per_class"].items()
    ]
    header = ["Stage", "Windows", *(TITLES[key] for key in CLASS_RATES)]
    caption = "Each stage against the rest, over all windows."
    tables = [_overall(results, suffix), Table(f"per_class{suffix}", caption, header, rows)]
    n_nights, n_people = len(results["per_recording"]), len(results["per_subject"])
    if n_people > 1:
        tables += _over_people(results["over_subjects"], suffix)
    if n_nights > 1:
        tables.append(_each(results["per_recording"], "Night", f"per_recording{suffix}"))
    if n_people < n_nights:
        tables.append(_each(results["per_subject"], "Person", f"per_subject{suffix}"))
    return tables


def _overall(results: Figures, suffix: str) -> Table:
    intervals, n_nights = results["intervals"], len(results["per_recording"])
    levels = {"over_subjects": "Over people"} if intervals else {}
    if len(results["per_subject"]) < n_nights:
        levels["over_recordings"] = "Over nights"
    header = ["Metric", "Pooled", *(["95% low", "95% high"] if intervals else []), *levels.values()]
    rows = []
    for key in _METRICS:
        spreads = (PlusMinus(**results[level][key]) for level in levels)
        rows.append([TITLES[key], results["pooled"][key], *intervals.get(key, []), *spreads])
    caption = "Pooled results come from one confusion matrix over all windows."
    if intervals:
        caption += " Their intervals are a bootstrap over people. The others are means with SDs."
    return _with_spreads(f"overall{suffix}", caption, header, rows)


def _over_people(averaged: Figures, suffix: str) -> list[Table]:
    rates = [
        [stage, *(PlusMinus(**spreads[key]) for key in CLASS_RATES)]
        for stage, spreads in averaged["per_class"].items()
    ]
    shares = [
        [stage, *(PlusMinus(**spread) for spread in row.values())]
        for stage, row in averaged["confusion_shares"].items()
    ]
    return [
        _with_spreads(
            f"per_class_over_people{suffix}",
            "Each stage against the rest, for each person and then averaged: mean and SD.",
            ["Stage", *(TITLES[key] for key in CLASS_RATES)],
            rates,
        ),
        _with_spreads(
            f"confusion_over_people{suffix}",
            "The confusion matrix as shares of each row, for each person and then averaged.",
            ["Reference", *averaged["confusion_shares"]],
            shares,
        ),
    ]


def _each(groups: Figures, heading: str, name: str) -> Table:
    header = [heading, "Windows", *(TITLES[key] for key in _METRICS)]
    rows = [
        [group, one["windows"], *(one[key] for key in _METRICS)] for group, one in groups.items()
    ]
    return Table(name, f"Each {heading.lower()}", header, rows, folded=True)


def statistics_of_nights(nights: pd.DataFrame, scorers: tuple[str, str], suffix: str) -> Table:
    """Tabulate both scorers' statistics of each night, from `statistics_table`."""
    rows = [
        [night, title_of(statistic), reference, other, other - reference]
        for night, statistic, reference, other in nights.itertuples(index=False)
    ]
    caption = "Each night's statistics, over the time in bed that all scorers cover."
    header = ["Night", "Statistic", *scorers, "Difference"]
    is_long = nights["recording"].nunique() > 1
    return Table(f"statistics_per_recording{suffix}", caption, header, rows, folded=is_long)


def against_others(results: Figures, titles: Mapping[str, str]) -> Table:
    """Tabulate each scorer's agreement with the consensus of the others."""
    keys = ("kappa", "accuracy", "macro_f1")
    rows = []
    for name, own in results.items():
        soft = PlusMinus(own["soft_agreement"]["mean"], own["soft_agreement"]["sd"])
        spreads = (PlusMinus(**own["over_subjects"][key]) for key in keys)
        rows.append([titles[name], soft, own["pooled"]["kappa"], *spreads])
    caption = (
        "Each scorer against the consensus of the others alone: mean and SD over people, and over "
        "nights for soft agreement, which is 1 for a scorer who always gives a leading stage."
    )
    if len(results) == 3:
        caption += (
            " Two others tie wherever they differ, and the one named first then decides, so of "
            "three scorers soft agreement is the fairer measure."
        )
    header = ["Scorer", "Soft agreement", "Pooled kappa", *(TITLES[key] for key in keys)]
    return _with_spreads("against_others", caption, header, rows)


def pairwise(results: Figures, scorers: Sequence[str]) -> Table:
    """Tabulate every pair's kappa as a square."""
    kappas = {frozenset(p["scorers"]): p["kappa_over_recordings"]["mean"] for p in results["pairs"]}
    rows = [[one, *(kappas.get(frozenset((one, other))) for other in scorers)] for one in scorers]
    return Table("pairwise", "Each pair's kappa, averaged over nights.", ["Kappa", *scorers], rows)


def inputs(content: Figures) -> list[Table]:
    """Tabulate the nights that are left out, and each file with how it was read and aligned."""
    left_out = [[name, why] for name, why in content["left_out"].items()]
    files, nights = [], []
    for name, night in content["nights"].items():
        assumed = " ".join(map(as_sentence, night["assumed"]))
        nights.append([name, night["subject"], night["windows"], f"{night['window_s']:g}", assumed])
        for scorer, file in night["files"].items():
            reading = " ".join(map(as_sentence, file["rows"]["assumed"]))
            facts = [file["labelled"], file["start"] or "no clock", f"{file['epoch_s']:g}"]
            files.append([name, scorer, Path(file["file"]).name, *facts, reading])
    of_nights = ["Night", "Person", "Windows", "Window (s)", "Assumed in aligning"]
    of_files = ["Night", "Scorer", "File", "Labelled", "Start", "Epoch (s)", "Assumed in reading"]
    is_long = len(nights) > 5
    return [
        *Table("left_out", "Not compared.", ["Left out", "Why"], left_out).unless_empty(),
        Table("nights", "Each night, and whose it is.", of_nights, nights, is_long),
        Table("files", "The file that was taken for each night.", of_files, files, is_long),
    ]
