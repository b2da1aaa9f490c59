"""A study: every night whose results lie in one folder, and the table that is kept of them."""

import logging
import re
from collections import defaultdict
from collections.abc import Container
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from vigilab.errors import UserError
from vigilab.scoring.keeping import ResultFiles, checksum, free_table_stem
from vigilab.scoring.outputs import stored_nights
from vigilab.scoring.study import (
    FIRST_COLUMNS,
    Outcome,
    StudyModel,
    mixed_models,
    study_csv,
    study_page,
)
from vigilab.scoring.unchecked import rows_as_written
from vigilab.system.files import from_cell, read_json, write_json

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_RECORD_FILE = ".study.json"
# A spreadsheet may have added a byte order mark, quotes or its own separator.
_OUR_HEADER = re.compile(r"\W*".join(["", *FIRST_COLUMNS]).encode())


@dataclass
class _Record:
    """The table as it was last written: its files' checksums, its rows by `_key`, its model."""

    stem: str
    checksums: dict[str, str] = field(default_factory=dict)
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    model: StudyModel | None = None

    @classmethod
    def read(cls, out: Path) -> "_Record | None":
        """Return the record of the study in `out`, or None if there is none that can be read."""
        try:
            content = read_json(out / _RECORD_FILE, FORMAT_VERSION)
            outcomes = {key: Outcome(**values) for key, values in content["outcomes"].items()}
            model = StudyModel(**content["model"]) if content.get("model") else None
            return cls(content["stem"], content["checksums"], outcomes, model)
        except (UserError, KeyError, TypeError):
            return None

    def write(self, out: Path) -> None:
        content = asdict(self)
        for outcome in content["outcomes"].values():
            # The table does not use the members' stages, which would fill a large study's record.
            (outcome["summary"] or {}).pop("members", None)
        write_json(out / _RECORD_FILE, {"format_version": FORMAT_VERSION} | content)


def find_study(out: Path, model: StudyModel) -> bool:
    """Return whether `out` holds a study's table. Call this before any night is scored again.

    A table without a record gets one, while it can still be held against its nights' JSON files.
    """
    if record := _Record.read(out):
        return any((out / name).exists() for name in [*record.checksums, f"{record.stem}.csv"])
    for table in sorted(out.glob("summary*.csv"), key=lambda path: (len(path.name), path.name)):
        if re.fullmatch(r"summary(-\d+)?", table.stem) and _is_our_table(table):
            _record_of(table, model).write(out)
            return True
    return False


def update_study(
    outcomes: list[Outcome], model: StudyModel, out: Path, taken: Container[str]
) -> Path:
    """Write the table of all nights in `out` as CSV and as a page, and return the page's path.

    `outcomes` are those of this command, and `taken` holds the stems that the table must not use.
    """
    from filelock import FileLock

    out.mkdir(parents=True, exist_ok=True)
    with FileLock(out / ".study.lock"):  # a cluster's jobs may each score a night of one study
        record = _Record.read(out) or _Record(free_table_stem(out, taken))
        if record.stem in taken or (out / f"{record.stem}.json").exists():
            record = _Record(free_table_stem(out, taken), outcomes=record.outcomes)
        by_key = _all_outcomes(out, record.outcomes, outcomes)
        rows = list(by_key.values())
        cautions = mixed_models(rows) + _moved_nights(by_key)
        files = ResultFiles(out, record.stem)
        files.compare_with(record.checksums)
        table = study_csv(rows)
        table_name = files.name_for(".csv", table)
        page = study_page(rows, model, out, table_name, cautions).html_bytes()
        page_name = files.name_for(".html", page)
        contents = {table_name: table, page_name: page}
        files.write(contents)
        checksums = {name: checksum(content) for name, content in contents.items()}
        _Record(record.stem, checksums, by_key, model).write(out)
    for warning in files.notes + cautions:
        log.warning("%s", warning)
    return out / page_name


def refresh_study(out: Path, stem: str, summary: dict[str, Any]) -> None:
    """Bring the table in `out`, if there is one, up to date with a night's rewritten results."""
    record = _Record.read(out)
    model = (record and record.model) or StudyModel(summary["model"], cautions=[])
    if find_study(out, model):
        update_study([], model, out, [stem.lower()])


def _key(outcome: Outcome) -> str:
    """Return the absolute path of an outcome's recording, however the user spelt it."""
    return str(
        Path(outcome.summary["file"] if outcome.summary else outcome.file).expanduser().resolve()
    )


def _all_outcomes(
    out: Path, recorded: dict[str, Outcome], latest: list[Outcome]
) -> dict[str, Outcome]:
    """Return an outcome for each night of the study, in the order in which they joined it.

    A night leaves with its results, and a file that could not be scored leaves when it is gone.
    """
    outcomes = {
        key: outcome
        for key, outcome in recorded.items()
        if (out / outcome.file_name(".csv") if outcome.summary else Path(key)).exists()
    }
    for outcome in latest:
        outcomes.setdefault(_key(outcome), outcome)
    for stem, summary in stored_nights(out).items():
        stored = Outcome(summary["file"], stem, summary)
        if "review" in summary:  # a reviewed night keeps its stem when its recording is moved
            outcomes = {
                key: outcome
                for key, outcome in outcomes.items()
                if outcome.stem != stem or key == _key(stored)
            }
        night = outcomes.get(key := _key(stored), stored)
        # Where two stems hold one recording, the table stays with the one that it has.
        if night.summary is None or night.stem == stem:
            outcomes[key] = replace(night, stem=stem, summary=summary)
    for outcome in latest:
        key = _key(outcome)
        if outcome.summary is None and outcomes[key].summary:
            error = f"{outcome.error} Its row is from an earlier scoring."
            outcomes[key] = replace(outcomes[key], error=error)
        else:
            outcomes[key] = outcome
    return outcomes


def _moved_nights(outcomes: dict[str, Outcome]) -> list[str]:
    """Warn of each recording that seems to have been moved, and so has two rows."""
    alike = defaultdict(list)
    for key, outcome in outcomes.items():
        if summary := outcome.summary:
            alike[Path(key).name, summary["start"], summary["windows"]].append(key)
    return [
        f"{key} is gone, and its row may repeat another's; deleting the files "
        f"{outcomes[key].stem}.* drops the row"
        for keys in alike.values()
        for key in keys
        if len(keys) > 1 and not Path(key).exists() and any(Path(k).exists() for k in keys)
    ]


def _is_our_table(path: Path) -> bool:
    return path.is_file() and bool(_OUR_HEADER.match(path.read_bytes()))


def _record_of(table: Path, model: StudyModel) -> _Record:
    """Make the record of a table that has none. A file is unedited if it can be written again."""
    out, page = table.parent, table.with_suffix(".html")
    nights = stored_nights(out)
    rows = []
    for cells in rows_as_written(table) or []:
        file, stem, error = (from_cell(cells.get(key, "")) for key in ("file", "results", "error"))
        # A table without a record has no columns for the expert.
        summary = nights[stem] | {"expert_statistics": None} if stem in nights else None
        if summary is None or Path(file).stem.lower() in stem.lower():
            rows.append(Outcome(file, stem, summary, error))
    outcomes = {_key(row): row for row in rows if row.summary or row.error}
    page_content = page.read_bytes() if page.is_file() else b""
    unedited = []
    # Only the page's title shows that rows were deleted from the table.
    has_all_rows = f" of {len(rows)} recordings scored".encode() in page_content
    if has_all_rows and table.read_bytes() == study_csv(rows):
        unedited.append(table)
    if page_content == study_page(rows, model, out, table.name, mixed_models(rows)).html_bytes():
        unedited.append(page)
    checksums = {path.name: checksum(path.read_bytes()) for path in unedited}
    return _Record(table.stem, checksums, outcomes)
