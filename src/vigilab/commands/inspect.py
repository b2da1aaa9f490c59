"""`vigilab inspect`: what would be read from a file or a folder, and how."""

import json
from pathlib import Path
from typing import Any

from vigilab.data.inspection import (
    inspect,
)
from vigilab.errors import UserError
from vigilab.reports.findings import print_findings
from vigilab.system.files import as_strict_json


def inspect_and_print(path: Path | str, as_json: bool = False, **options: Any) -> None:
    """It fails, once all is shown, if a file cannot be read."""
    findings = inspect(path, **options)
    if as_json:
        print(json.dumps(as_strict_json(findings), indent=2))
    else:
        print_findings(findings)
    if failed := [found for found in findings["per_recording"] if found["errors"]]:
        raise UserError(
            f"{len(failed)} of {len(findings['per_recording'])} recordings cannot be read as they "
            "are; the causes are above."
        )
