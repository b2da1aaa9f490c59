"""What differs from night to night of a study: its labels, and its row of a manifest."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vigilab.errors import UserError, listed
from vigilab.scoring.lights import StatedTime
from vigilab.signals.read import is_folder

log = logging.getLogger(__name__)

_LABEL_SETTINGS = ("label_s", "time_column", "scorer", "times", "decimal", "skip_rows")
_OF_A_MANIFEST = ("lights_off", "lights_on", "labels", "channel")
_LIGHTS_HEADINGS = {
    "lights_off": ("lightsoff", "lightsout", "lightoff", "lightsofftime", "lightsouttime", "loff"),
    "lights_on": ("lightson", "lighton", "lightsontime", "lon"),
}


@dataclass(frozen=True)
class NightPlan:
    """One recording to score.

    Attributes
    ----------
    options
        Options of `score` that hold for this recording only.
    label_files
        The files of its name that may hold its labels, or None if none are to be looked for.
    subject, warnings
        Whose night a manifest says that it is, and what the user must be told of it.
    """

    file: str
    options: dict[str, Any] = field(default_factory=dict)
    label_files: list[Path] | None = None
    subject: str = ""
    warnings: list[str] = field(default_factory=list)

    def options_with(self, common: dict[str, Any]) -> dict[str, Any]:
        """Return the command's options, with this recording's own in their place."""
        options = common | self.options
        if "channel" in self.options:
            options["channels"] = None
        return options

    def labels_beside(self, options: dict[str, Any]) -> Path | None:
        """Return the one file that holds the night's labels, which may be the recording itself."""
        from vigilab.corpora.base import Source
        from vigilab.corpora.label_choice import one_scoring
        from vigilab.labels.intervals import Intervals
        from vigilab.labels.read import read_stages
        from vigilab.labels.scoring import NoLabelsError
        from vigilab.signals.read import describe_signal

        path, files = Path(self.file), self.label_files or []
        timeline = describe_signal(path, options.get("rate")).timeline
        settings = {key: options[key] for key in _LABEL_SETTINGS if key in options}
        settings |= {"codes": options.get("stage_codes"), "column": options.get("stage_column")}

        def read(labels: Path) -> Intervals:
            return read_stages(labels, timeline, **settings)

        source = Source(path.stem, "", path, other_label_paths=tuple(files))
        try:
            account = one_scoring(source, read, options.get("scorer")).account
        except NoLabelsError:
            return None
        return next(file for file in [*files, path] if account and file.name == account.file)


def plans_for(
    names: Sequence[str],
    rate: float | None,
    manifest: str | Path | None,
    pairs_labels: bool,
    task: str = "sleep",
) -> list[NightPlan]:
    """Plan each file that is named, and each recording in the folders that are named."""
    plans = []
    for name in names:
        if is_folder(name):
            plans += _plans_of_folder(name, rate, pairs_labels, task)
        else:
            plans.append(NightPlan(name))
    if manifest is None:
        return plans
    folders = [Path(name).expanduser() for name in names if is_folder(name)]
    return _with_manifest(plans, Path(manifest).expanduser(), folders)


def recordings_in(folder: Path, rate: float | None, task: str = "sleep") -> list[Path]:
    """Return the recordings in a folder and its subfolders, sorted."""
    from vigilab.corpora.base import files_under
    from vigilab.corpora.folder.corpus import signals_among

    # A run folder's arrays are no recordings.
    files = [path for path in files_under(folder) if path.name != "insights.npz"]
    return signals_among(files, rate, 10, task)


def _plans_of_folder(
    name: str, rate: float | None, pairs_labels: bool, task: str
) -> list[NightPlan]:
    from vigilab.corpora.base import files_under
    from vigilab.corpora.folder.pairing import label_candidates

    folder = Path(name).expanduser()
    recordings = recordings_in(folder, rate, task)
    if not recordings:
        raise UserError(
            f"{name} holds no recordings. Give a folder of EDF files; for columns of numbers, "
            "add --rate."
        )
    candidates = label_candidates(files_under(folder), recordings) if pairs_labels else {}
    return [NightPlan(str(path), label_files=candidates.get(path)) for path in recordings]


def _with_manifest(plans: list[NightPlan], path: Path, folders: list[Path]) -> list[NightPlan]:
    rows = _rows_by_recording(path, [Path(plan.file).expanduser() for plan in plans], folders)
    planned = []
    for plan in plans:
        row = rows.get(Path(plan.file).expanduser())
        if row is None:
            planned.append(replace(plan, warnings=[f"{path.name} has no row for it"]))
            continue
        options: dict[str, Any] = {
            key: StatedTime(row[key], f"{key} in {path.name}:")
            for key in ("lights_off", "lights_on")
            if row.get(key)
        }
        if row.get("channel"):
            options["channel"] = row["channel"]
        if row.get("labels"):
            places = [root / row["labels"].replace("\\", "/") for root in [*folders, path.parent]]
            options["hypnogram"] = str(next(filter(Path.exists, places), places[0]))
        planned.append(replace(plan, options=options, subject=row.get("subject", "")))
    return planned


def _rows_by_recording(
    path: Path, recordings: list[Path], folders: list[Path]
) -> dict[Path, dict[str, str]]:
    """Read a manifest. It may list more recordings than are scored this time."""
    from vigilab.corpora.folder.manifest import HEADINGS, name_key, signals_by_name
    from vigilab.tables.headed import find_table

    if not path.is_file():
        raise UserError(f"--manifest {path} does not exist. Check the path.")
    table = find_table(path, HEADINGS | _LIGHTS_HEADINGS, required=("file",))
    records = list(table.records()) if table else []
    if not any(row.get(key) for _, row in records for key in (*_OF_A_MANIFEST, "subject")):
        raise UserError(
            f"--manifest {path} needs a header with the column 'file' and any of "
            f"{listed(_OF_A_MANIFEST)}, and a row for each recording."
        )
    assert table is not None
    if unused := [h for i, h in enumerate(table.header) if h and i not in table.columns.values()]:
        log.warning("these columns of %s are not used: %s", path.name, listed(unused))
    by_name = signals_by_name(recordings, *folders, path.parent)
    rows: dict[Path, dict[str, str]] = {}
    unmatched = []
    for line, row in records:
        where, matches = f"{path}, line {line}", by_name.get(name_key(row["file"]), set())
        if len(matches) > 1:
            raise UserError(
                f"{where}: '{row['file']}' matches {len(matches)} recordings. Give its path from "
                "the folder that you score."
            )
        for key in ("lights_off", "lights_on"):
            # 2245 or 0.95 may be a spreadsheet's idea of a clock time.
            if re.fullmatch(r"[\d.,]+", row.get(key, "")) and row[key].count(".") != 2:
                raise UserError(f"{where}: {key} '{row[key]}' has no unit. Write 22:45, or 600s.")
        if not matches:
            unmatched.append(row["file"] or f"line {line}")
        elif rows.setdefault(next(iter(matches)), row) != row:
            raise UserError(f"{where} lists '{row['file']}' again, differently. Keep one row.")
    if not rows:
        raise UserError(
            f"--manifest {path} names none of the recordings, such as {recordings[0].name}. Put "
            "their names in its column 'file'."
        )
    if unmatched and folders:
        log.warning("%s names recordings that were not found: %s", path.name, listed(unmatched))
    return rows
