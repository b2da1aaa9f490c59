"""`vigilab inspect`: what would be read from a file or a folder, and how."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from vigilab.corpora.base import Listing, Source
from vigilab.corpora.folder.corpus import Folder, open_folder
from vigilab.corpora.folder.pairing import _is_ours, _label_files, is_signal, label_candidates
from vigilab.data.inspection import Findings, inspect_labels, inspect_recording, with_labels
from vigilab.errors import UserError
from vigilab.reports.findings import print_findings
from vigilab.signals.read import describe_signal
from vigilab.system.console import progress
from vigilab.system.files import _strict

FORMAT_VERSION = 1


def inspect(
    path: Path | str, task: str = "sleep", hypnogram: Path | str | None = None, **settings: Any
) -> Findings:
    """`settings` are keys of `data=folder`. Nothing is written, and no mistake in a file raises."""
    path = Path(path).expanduser()
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    is_folder = path.is_dir() and path.suffix != ".mff"
    if is_folder and hypnogram:
        raise UserError("--hypnogram is for one recording. For a folder, give --manifest.")
    root = path if is_folder else path.parent
    corpus = open_folder(task, name="folder", root=str(root), **{"drop_loose": True} | settings)
    listing = corpus.find(root) if is_folder else _listing_of(path, corpus)
    sources = listing.sources
    if hypnogram:
        sources = [with_labels(source, Path(hypnogram).expanduser()) for source in sources]
    recordings = [inspect_recording(corpus, source) for source in progress(sources, "Reading")]
    if not sources and not is_folder:
        recordings = [inspect_labels(corpus, path)]
    usable = [found for found in recordings if found["class_counts"] and not found["errors"]]
    counts = sum((Counter(found["class_counts"]) for found in usable), Counter[str]())
    return {
        "format_version": FORMAT_VERSION,
        "path": str(path),
        "subjects": len({found["subject"] for found in usable}),
        "recordings": len(usable),
        "windows": counts.total(),
        "class_counts": {name: counts[name] for name in corpus.class_names},
        "excluded": [{"recording": n, "reason": r} for n, r in listing.excluded.items()],
        "warnings": listing.warnings if is_folder else [],
        "per_recording": recordings,
    }


def _listing_of(path: Path, corpus: Folder) -> Listing:
    """The file as a recording with its labels, or as the labels of a recording beside it."""
    files = sorted(p for p in path.parent.iterdir() if p.is_file() and not p.name.startswith("."))
    signals = [file for file in files if is_signal(file)]
    if path not in signals and _is_signal_after_all(path, corpus):
        signals.append(path)
    owners = [signal for signal, own in label_candidates(files, signals).items() if path in own]
    if path not in signals and not owners:
        return Listing([], "", "")
    listing = corpus._listing(files, signals)
    sources: list[Source] = [s for s in listing.sources if s.path == path]
    sources = sources or [with_labels(s, path) for s in listing.sources if s.path == owners[0]]
    return Listing(sources, listing.origin, listing.description)


def _is_signal_after_all(path: Path, corpus: Folder) -> bool:
    """A folder is searched for the usual kinds only. Named alone, a file gets every reader."""
    if _is_ours(path):
        return False
    if corpus.source_rate:
        return True
    try:
        return bool(describe_signal(path).channels)
    except UserError as error:
        is_long_column = "--rate" in str(error) and path.stat().st_size > 2**17
        return is_long_column or not _label_files([path], [])


def inspect_and_print(path: Path | str, as_json: bool = False, **options: Any) -> None:
    """It fails, once all is shown, if a file cannot be read."""
    findings = inspect(path, **options)
    if as_json:
        print(json.dumps(_strict(findings), indent=2))
    else:
        print_findings(findings)
    if failed := [found for found in findings["per_recording"] if found["errors"]]:
        raise UserError(
            f"{len(failed)} of {len(findings['per_recording'])} recordings cannot be read as they "
            "are; the causes are above."
        )
