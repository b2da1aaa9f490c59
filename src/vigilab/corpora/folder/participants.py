"""BIDS's participants.tsv, in which several `sub-N` may turn out to be one person."""

import re
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.tables.headed import HeadedTable, find_table, plain

FILE = "participants.tsv"
BIDS_SUBJECT = r"(?:^|/)(sub-[A-Za-z0-9]+)"
_PERSON = re.compile(
    r"pid|(orig(inal)?|true|real|unique)?(person|individual|patient|subject|subj|participant)"
    r"(id|code|no|nr|number)?"
)
_OTHER_ID = re.compile(r"(?i)(^|[_ -])(id|ids|code)$|[a-z]ID$|same|repeat|retest")
_UNKNOWN = ("", "n/a", "na", "nan", "none")


def read_people(path: Path, only: str | None = None) -> tuple[dict[str, str], list[str]]:
    """Return each participant's person, and the headings of other columns that might name people.

    A column counts where it repeats a value. If `only` names a column, that one alone counts.
    """
    table = find_table(path, {"participant": ("participantid",)}, ["participant"])
    if table is None:
        raise UserError(f"{path} has no column participant_id. Restore it.")
    people: dict[str, str] = {}
    doubtful = []
    for index, heading in enumerate(table.header):
        values = _column(table, index)
        is_asked = heading.lower() == only if only else len(set(values.values())) < len(values)
        if index == table.columns["participant"] or not is_asked:
            continue
        if _PERSON.fullmatch(plain(heading)) and not people and not _is_group(heading, values):
            for name, value in values.items():
                people[name] = f"{heading.lower()}-{value.removesuffix('.0')}"
        elif _OTHER_ID.search(heading):
            doubtful.append(heading)
    return people, doubtful


def _is_group(heading: str, values: dict[str, str]) -> bool:
    """Say whether a column such as `patient` only says whether one is a patient, or of what."""
    distinct = set(values.values())
    is_few = len(distinct) <= 3 and (distinct <= {"0", "1"} or all(map(str.isalpha, distinct)))
    return not plain(heading).endswith("id") and is_few


def _column(table: HeadedTable, index: int) -> dict[str, str]:
    """Map each participant to their value in a column, where it is known."""
    id_index = table.columns["participant"]
    return {
        "sub-" + cells[id_index].removeprefix("sub-"): cells[index]
        for _, cells in table.rows
        if max(index, id_index) < len(cells) and cells[index].lower() not in _UNKNOWN
    }


def people_of(
    subjects: dict[Path, str], files: list[Path], is_heeded: bool, warnings: list[str]
) -> dict[Path, str]:
    """Map each signal to its subject, as corrected by the participants.tsv files above it.

    Unless `is_heeded`, the subjects stay as they are, and only `warnings` are added.
    """
    corrected = dict(subjects)
    for path in (path for path in files if path.name.lower() == FILE):
        try:
            people, doubtful = read_people(path)
        except UserError as error:
            warnings.append(f"{error} Until then, each sub-N is taken as a different person")
            continue
        below = {}
        for signal in (signal for signal in subjects if path.parent in signal.parents):
            match = re.search(BIDS_SUBJECT, signal.relative_to(path.parent).as_posix())
            if match and match[1] in people:
                below[signal] = people[match[1]]
        n_people = len(set(below.values()))
        n_taken = len({(person, subjects[signal]) for signal, person in below.items()})
        if below and is_heeded:
            corrected |= below
            warnings.append(
                f"{FILE} says who is who: its {n_taken} participants here are {n_people} people, "
                "who are taken as the subjects"
            )
        elif n_people < n_taken:
            warnings.append(
                f"by {FILE}, some of these subjects are one person, so the results are too good. "
                "Leave data.participants, data.subject_regex and data.manifest out"
            )
        elif doubtful and is_heeded:
            warnings.append(
                f"several rows of {FILE} share a value of {listed(doubtful)}. If they are one "
                "person, say so in data.manifest, or the results will be too good"
            )
    return corrected
