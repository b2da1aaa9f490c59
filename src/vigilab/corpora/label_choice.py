"""One scoring for a recording, from the files that bear its name."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from vigilab.corpora.base import Source
from vigilab.corpora.folder.pairing import scorer_number_in
from vigilab.errors import UserError, listed
from vigilab.labels.decided import repeats_the_model
from vigilab.labels.intervals import Intervals
from vigilab.labels.overlap import five_class
from vigilab.labels.scoring import NoLabelsError
from vigilab.signals.read import SIGNAL_SUFFIXES

_COMPARED_EVERY_S = 10


def scoring_or_review(
    source: Source, read: Callable[[Path], Intervals], scorer: str | int | None = None
) -> Intervals:
    """Return `one_scoring`, or if the recording has none, the stages that a reviewer decided.

    An expert's scoring comes first, since it is whole, and was made without a model's suggestions.
    """
    if not source.review_paths:
        return one_scoring(source, read, scorer)
    if source.label_path in source.review_paths:  # the user gave only the folder of reviews
        return one_review(source, read)
    review = source.review_paths[0]
    try:
        stages = one_scoring(source, read, scorer)
    except NoLabelsError:
        return one_review(source, read)
    file_name = stages.account.file if stages.account else "its label file"
    if repeats_the_model(stages, review):
        return one_review(source, read).noting(
            f"{file_name} is not taken: it has the model's stage wherever {review.name} has no "
            "decision, as an export of that review would"
        )
    return stages.noting(
        f"its labels are those of {file_name}, taken for an expert's, and not those of "
        f"{review.name}. To take the review, name it in the 'labels' column of data.manifest"
    )


def one_review(source: Source, read: Callable[[Path], Intervals]) -> Intervals:
    """Return the stages of the recording's fullest review, which must hold all the others'."""
    reviews = {path: read(path) for path in source.review_paths}
    fullest = max(reviews.values(), key=lambda stages: len(stages.items))
    if not all(set(stages.items) <= set(fullest.items) for stages in reviews.values()):
        raise UserError(
            f"{source.path} has several reviews, which differ: {listed(map(str, reviews))}. Keep "
            "one under data.root, or name it in the 'labels' column of data.manifest."
        )
    return fullest


def one_scoring(
    source: Source, read: Callable[[Path], Intervals], scorer: str | int | None = None
) -> Intervals:
    """Return the recording's labels, from one of its label files or else from its own file.

    Files without labels are passed over, and the others must agree. They are never merged.
    """
    paths = [path for path in (source.label_path, *source.other_label_paths) if path]
    of_scorer = [path for path in paths if scorer_number_in(path, source.path) == str(scorer)]
    scorings = {}
    failures = []
    reasons = []
    for path in of_scorer or paths:
        try:
            scorings[path] = read(path)
        except NoLabelsError as error:
            reasons.append(str(error))
        except UserError as error:
            failures.append(error)
    if not scorings:
        if failures:
            raise failures[0]
        return _labels_in_signal_file(source, read, reasons)

    # Of files that agree, the one with the most distinct labels tells the most.
    best, *others = sorted(scorings, key=lambda path: -len(scorings[path].names))
    file_names = listed(path.name for path in scorings)
    number = scorer_number_in(best, source.path)
    if not all(_agree(scorings[best], scorings[path]) for path in others):
        hint = f" data.scorer={number} takes each that ends so." if number else ""
        raise UserError(
            f"{source.path} has several label files, which differ: {file_names}. Keep one, or name "
            f"it in the 'labels' column of data.manifest.{hint}"
        )
    notes = [f"{best.name} is taken, and another file is not: {error}" for error in failures]
    labels = scorings[best].noting(*notes)
    choice = f"the labels are those of {best.name}" + (f"; {file_names} agree" if others else "")
    # A number might also stand for another night, so the user is told.
    if number and scorer is None:
        return labels.noting(choice)
    return labels.assuming(choice) if others else labels


def _labels_in_signal_file(
    source: Source, read: Callable[[Path], Intervals], reasons: list[str]
) -> Intervals:
    """Read the signal file's annotations. `reasons` say why no label file had any labels."""
    if source.path.suffix.lower() in ("", *SIGNAL_SUFFIXES):
        try:
            return read(source.path)
        except NoLabelsError as error:
            reasons = reasons or [str(error)]
        except UserError:
            if not reasons:
                raise
    raise NoLabelsError(" ".join(reasons or ["it has no label file."]) + near_matches_hint(source))


def near_matches_hint(source: Source) -> str:
    """Return a sentence that names the label files with a similar name, or "" if there are none."""
    if not source.near_matches:
        return ""
    return (
        f" Near matches: {listed(source.near_matches)}; rename one, or name it in the 'labels' "
        "column of data.manifest."
    )


def _agree(first: Intervals, second: Intervals) -> bool:
    """Say whether two scorings give the same labels throughout, with S3 and S4 taken as one."""
    first_five = first.renamed({name: five_class(name) for name in first.names})
    second_five = second.renamed({name: five_class(name) for name in second.names})
    classes = sorted((first_five.names | second_five.names) - {"?"})
    ends_s = [item.end_s for item in (*first_five.items, *second_five.items) if item.label != "?"]
    count = int(min(max(ends_s, default=0), 2e6) // _COMPARED_EVERY_S) + 1
    grid = (classes, count, _COMPARED_EVERY_S, first.grid_offset_s(_COMPARED_EVERY_S))
    return np.array_equal(first_five.to_windows(*grid), second_five.to_windows(*grid))
