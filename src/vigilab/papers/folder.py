"""The folder of a reproduction. Writing it again replaces no file that a person has edited."""

import logging
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from vigilab.errors import UserError
from vigilab.scoring.keeping import checksum, names_for
from vigilab.system.files import read_json, write_bytes, write_json

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
RECORD_FILE = ".paper.json"


def check_folder(out: Path, paper_name: str) -> None:
    """Refuse an `out` that is a file, or that holds the reproduction of another paper."""
    if out.is_file():
        raise UserError(f"--out {out} is a file. Give a folder.")
    if (out / RECORD_FILE).exists():
        other = read_json(out / RECORD_FILE, FORMAT_VERSION)["paper"]
        if other != paper_name:
            raise UserError(f"--out {out} holds the tables of {other}. Choose another folder.")


def write_files(out: Path, paper_name: str, files: Mapping[str, bytes]) -> dict[str, Path]:
    """Write files by their paths in `out`, and return where each went.

    A file that is not as vigilab wrote it stays, and the new one gets another name. An unedited
    file of an earlier reproduction that is not written again is deleted, since it is out of date.
    """
    record = out / RECORD_FILE
    earlier = read_json(record, FORMAT_VERSION)["files"] if record.exists() else {}
    present = [path for folder in ("", "tables", "figures") for path in (out / folder).glob("*.*")]
    unedited = {
        path
        for path in present
        if (expected := earlier.get(path.relative_to(out).as_posix()))
        and checksum(path.read_bytes()) == expected
    }
    paths = {name: _free_path(out, name, content, unedited) for name, content in files.items()}
    for name, path in paths.items():
        write_bytes(path, files[name])
    for path in unedited - set(paths.values()):
        path.unlink()
    sums = {path.relative_to(out).as_posix(): checksum(files[name]) for name, path in paths.items()}
    write_json(record, {"format_version": FORMAT_VERSION, "paper": paper_name, "files": sums})
    return paths


def _free_path(out: Path, name: str, content: bytes, unedited: set[Path]) -> Path:
    """Return the first path for a file at which no edit would be lost."""
    wanted = PurePosixPath(name)
    paths = (out / wanted.parent / other for other in names_for(wanted.stem, wanted.suffix))
    path = next(p for p in paths if p in unedited or not p.exists() or p.read_bytes() == content)
    if path != out / name:
        log.warning("%s may have been edited, so it is kept; the new one is %s", out / name, path)
    return path
