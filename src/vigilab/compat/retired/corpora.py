"""Parts of the corpora that vigilab itself no longer uses."""

from pathlib import Path

from vigilab.errors import UserError, listed


def only_label_file(signal: Path, candidates: list[Path]) -> Path | None:
    if len(candidates) > 1:
        raise UserError(
            f"{signal} has several label files: {listed(path.name for path in candidates)}. Keep "
            "one, or name it in the 'labels' column of data.manifest."
        )
    return candidates[0] if candidates else None
