"""One scoring for a recording, from the files that bear its name."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from vigilab.corpora.base import Source
from vigilab.corpora.folder.pairing import scorer_number_in
from vigilab.errors import UserError, listed
from vigilab.labels.intervals import Intervals
from vigilab.labels.overlap import five_class
from vigilab.labels.scoring import NoLabelsError
from vigilab.signals.read import SIGNAL_SUFFIXES

_COMPARED_EVERY_S = 10


def one_scoring(
    source: Source, read: Callable[[Path], Intervals], scorer: str | int | None = None
) -> Intervals:
    """Files without labels are passed over, and the others must agree. They are never merged."""
    paths = [*filter(None, [source.label_path]), *source.other_label_paths]
    paths = [path for path in paths if scorer_number_in(path, source.path) == str(scorer)] or paths
    found, failures, reasons = {}, [], []
    for path in paths:
        try:
            found[path] = read(path)
        except NoLabelsError as error:
            reasons.append(str(error))
        except UserError as error:
            failures.append(error)
    if not found:
        if failures:
            raise failures[0]
        return _own_annotations(source, read, reasons)
    (first, taken), *others = sorted(found.items(), key=lambda item: -len(item[1].names))
    names = listed(path.name for path in found)
    if not all(_agree(taken, other) for _, other in others):
        ending = scorer_number_in(first, source.path)
        raise UserError(
            f"{source.path} has several label files, which differ: {names}. Keep one, or name it "
            "in the 'labels' column of data.manifest."
            + (f" data.scorer={ending} takes each that ends so." if ending else "")
        )
    taken = taken.noting(
        *(f"{first.name} is taken, and another file is not: {e}" for e in failures)
    )
    said = f"the labels are those of {first.name}" + (f"; {names} agree" if others else "")
    # A number might also stand for another night, so the user is told.
    if scorer_number_in(first, source.path) and scorer is None:
        return taken.noting(said)
    return taken.assuming(said) if others else taken


def _own_annotations(
    source: Source, read: Callable[[Path], Intervals], reasons: list[str]
) -> Intervals:
    if source.path.suffix.lower() in ("", *SIGNAL_SUFFIXES):
        try:
            return read(source.path)
        except NoLabelsError as error:
            reasons = reasons or [str(error)]
        except UserError:
            if not reasons:
                raise
    raise NoLabelsError(" ".join(reasons or ["it has no label file."]) + near_matches(source))


def near_matches(source: Source) -> str:
    return (
        f" Near matches: {listed(source.near_matches)}; rename one, or name it in the 'labels' "
        "column of data.manifest."
        if source.near_matches
        else ""
    )


def _agree(first: Intervals, second: Intervals) -> bool:
    both = [own.renamed({name: five_class(name) for name in own.names}) for own in (first, second)]
    classes = sorted((both[0].names | both[1].names) - {"?"})
    end_s = max((item.end_s for own in both for item in own.items if item.label != "?"), default=0)
    count = int(min(end_s, 2e6) // _COMPARED_EVERY_S) + 1
    offset_s = first.grid_offset_s(_COMPARED_EVERY_S)
    one, other = (own.to_windows(classes, count, _COMPARED_EVERY_S, offset_s) for own in both)
    return np.array_equal(one, other)
