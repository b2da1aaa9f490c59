"""The page of a study's heart results, which leads to each recording's own."""

from typing import Any

from vigilab.errors import as_sentence
from vigilab.reports.heart_page import CHIEF, SHARES, TITLES, cell
from vigilab.reports.page import Link, Page, Section, Table


def study_page(
    summaries: list[dict[str, Any]], errors: dict[str, str], table_name: str, cautions: list[str]
) -> Page:
    """Return the page, from the content of each recording's JSON file and each failure's text."""
    keys = ("duration_s", *CHIEF, *SHARES)
    recordings: list[list[object]] = []
    conditions: list[list[object]] = []
    notes: list[list[object]] = [[file, f"Not analysed. {error}"] for file, error in errors.items()]
    for summary in summaries:
        written = list(summary["checksums"])
        page = next((name for name in written if name.endswith(".html")), written[0])
        link = Link(summary["results"], page)
        recordings.append([link, *(cell(key, summary["whole"][key]) for key in keys)])
        for row in summary["conditions"]:
            conditions.append([link, row["condition"], *(cell(key, row[key]) for key in keys)])
        notes += [[link, as_sentence(text)] for text in summary["warnings"]]
    titles = [TITLES[key] for key in keys]
    tables = {
        "Recordings": Table("recordings", "", ["Recording", *titles], recordings),
        "Conditions": Table("conditions", "", ["Recording", "Condition", *titles], conditions),
        "Warnings": Table("warnings", "", ["Recording", "Warning"], notes),
    }
    n_files = len({*errors, *(summary["file"] for summary in summaries)})
    return Page(
        f"{len(summaries)} of {n_files} recordings analysed",
        f"{table_name} has every measure of each recording, condition and window.",
        [Section(heading, table.unless_empty()) for heading, table in tables.items()],
        list(map(as_sentence, cautions)),
    )
