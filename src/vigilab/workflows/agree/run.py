"""Comparing scorers, from their files to agreement.json and its page."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vigilab.errors import UserError, listed
from vigilab.evaluation.agreement import Agreement, Night
from vigilab.labels.coarse import CLASSES, most_classes
from vigilab.labels.scoring import NoLabelsError
from vigilab.signals.recording import format_start
from vigilab.system.console import progress
from vigilab.workflows.agree.aligning import Alignment, aligned
from vigilab.workflows.agree.outputs import FORMAT_VERSION, write_results
from vigilab.workflows.agree.pairing import Files, files_by_night
from vigilab.workflows.agree.reading import BY_MODEL, PARTLY_BY_MODEL, ScorersNight, read_night
from vigilab.workflows.agree.scorer import Scorer
from vigilab.workflows.agree.subjects import subjects_of

_FEW_PEOPLE = 10
_COMMON_SHARE = 0.05


def agree(
    scorers: Sequence[Scorer],
    out: Path,
    align: str = "clock",
    n_classes: int | None = None,
    window_s: float | None = None,
    manifest: Path | None = None,
    figure_formats: tuple[str, ...] = ("svg",),
) -> None:
    """Compare the scorers' nights, write the results into `out`, and print them.

    A night that cannot be read or aligned is left out, and raises its error once the others'
    results are written.
    """
    warnings: list[str] = []
    errors: dict[str, UserError] = {}
    listings = files_by_night(scorers, warnings)
    files, left_out = _read_nights(scorers, listings, errors)
    n_classes = _count_classes(files, n_classes, warnings)
    paths = {name: [one.file.path for one in night] for name, night in files.items()}
    subjects = subjects_of(paths, manifest, warnings)
    nights = []
    for name, night_files in files.items():
        try:
            nights.append(aligned(name, subjects[name], night_files, n_classes, align, window_s))
        except UserError as error:
            errors[name] = error
    if not nights:
        raise next(iter(errors.values()))
    left_out |= {name: str(error) for name, error in errors.items()}
    if left_out:
        warnings.append(f"{len(left_out)} night(s) or file(s) are left out: {listed(left_out)}")
    names = [scorer.name for scorer in scorers]
    agreement = Agreement(names, CLASSES[n_classes], [night for night, _ in nights])
    described = [_describe_scorer([a.files[i] for _, a in nights]) for i in range(len(scorers))]
    warnings = _of_models(described) + warnings + _of_nights(nights) + _of_results(agreement)
    content = {
        "format_version": FORMAT_VERSION,
        "reference": names[0],
        "compared": names[1],
        "scorers": described,
        "classes": agreement.classes,
        "warnings": warnings,
        "left_out": left_out,
        **agreement.metrics,
        "nights": {night.name: _describe_night(night, alignment) for night, alignment in nights},
    }
    write_results(agreement, content, out, figure_formats)
    if errors:
        problems = "\n".join(map(str, errors.values()))
        raise UserError(f"The results lack {len(errors)} night(s):\n{problems}")


def _read_nights(
    scorers: Sequence[Scorer], listings: Sequence[Files], errors: dict[str, UserError]
) -> tuple[dict[str, list[ScorersNight]], dict[str, str]]:
    """Read the nights that every scorer has, and say of each other one why it is left out."""
    files, left_out = {}, {}
    without_labels: dict[str, UserError] = {}
    for name in progress(sorted(set().union(*listings)), "Reading"):
        lacking = [s.name for s, own in zip(scorers, listings, strict=True) if name not in own]
        if lacking:
            present = listed(path for own in listings for path in own.get(name, []))
            left_out[name] = f"{present} has no partner in {listed(lacking)}."
            continue
        night, problems = [], []
        for scorer, own in zip(scorers, listings, strict=True):
            try:
                night.append(read_night(scorer, own[name]))
            except UserError as error:
                problems.append(error)
        if not problems:
            files[name] = night
        elif night or not isinstance(problems[0], NoLabelsError):
            errors[name] = problems[0]
        else:  # such as a README in every folder
            without_labels[name] = problems[0]
    if not files:
        raise next(iter((errors | without_labels).values()), _no_pairs(scorers, listings))
    return files, left_out | {name: str(error) for name, error in without_labels.items()}


def _no_pairs(scorers: Sequence[Scorer], listings: Sequence[Files]) -> UserError:
    nights = (f"{s.path} has {listed(own, 3)}" for s, own in zip(scorers, listings, strict=True))
    return UserError(
        f"No night has a file of every scorer: {'; '.join(nights)}. Give a night's files one name, "
        "or give patterns in quotes, such as 'watch/*_export.csv', whose * is the night's name."
    )


def _count_classes(
    files: Mapping[str, Sequence[ScorersNight]], wanted: int | None, warnings: list[str]
) -> int:
    """Return the number of classes to compare in: that of the coarsest file, or fewer if wanted."""
    counts = [
        (most_classes(one.file.stages.names), one) for night in files.values() for one in night
    ]
    most, coarsest = min(counts, key=lambda pair: pair[0])
    if wanted and wanted > most:
        raise UserError(
            f"--stages {wanted} is too many: {coarsest.file.path} tells only "
            f"{listed(CLASSES[most])} apart. Give {most} or fewer."
        )
    if most < 5 and not wanted:
        classes = listed(CLASSES[most])
        warnings.append(f"all stages are merged into {classes}, as in {coarsest.file.path}")
    return wanted or most


def _describe_scorer(files: Sequence[ScorersNight]) -> dict[str, Any]:
    kinds = {one.labelled for one in files}
    labelled = kinds.pop() if len(kinds) == 1 else PARTLY_BY_MODEL
    return {"name": files[0].scorer.name, "path": str(files[0].scorer.path), "labelled": labelled}


def _describe_night(night: Night, alignment: Alignment) -> dict[str, Any]:
    files = {}
    for one, origin_s in zip(alignment.files, alignment.origins_s, strict=True):
        file = one.file
        files[one.scorer.name] = {
            "file": str(file.path),
            "labelled": one.labelled,
            "start": file.start and format_start(file.start),
            "origin_s": origin_s,
            "epoch_s": file.epoch_s,
            "rows": file.stages.account and file.stages.account.as_json(),
        }
    return {
        "subject": night.subject,
        "window_s": night.window_s,
        "windows": int(night.shared.sum()),
        "assumed": alignment.assumed,
        "files": files,
    }


def _of_models(scorers: Sequence[Mapping[str, Any]]) -> list[str]:
    """Name each scorer whose stages are a model's, or partly so."""
    remarks = {
        BY_MODEL: "its stages are not an expert's",
        PARTLY_BY_MODEL: "the windows that no person decided have a model's stages",
    }
    return [
        f"the scorer {scorer['name']} is {scorer['labelled']}: {remarks[scorer['labelled']]}"
        for scorer in scorers
        if scorer["labelled"]
    ]


def _of_nights(nights: Sequence[tuple[Night, Alignment]]) -> list[str]:
    """Gather the nights' warnings, and what was assumed of missing clocks, each text once."""
    nights_by_text = defaultdict(list)
    for night, alignment in nights:
        of_clocks = [text for text in alignment.assumed if "clock time" in text]
        notes = [note for one in alignment.files for note in one.file.stages.notes]
        notes = [note for note in notes if "a program's" not in note]  # `_of_models` says so
        for text in dict.fromkeys(of_clocks + notes + alignment.warnings):
            nights_by_text[text].append(night.name)
    warnings = []
    for text, names in nights_by_text.items():
        where = "every night" if len(names) == len(nights) else listed(names, 3)
        warnings.append(f"in {where}, {text}" if len(nights) > 1 else text)
    return warnings


def _of_results(agreement: Agreement) -> list[str]:
    """Warn of few people, and of a scorer who seems to lack a stage."""
    warnings = []
    n_people = len({night.subject for night in agreement.nights})
    if 1 < n_people < _FEW_PEOPLE:
        warnings.append(f"with {n_people} people, the intervals and limits are rough")
    counts = agreement.windows_by_class()
    is_common = counts.max(axis=0) > _COMMON_SHARE * counts[0].sum()
    for name, own in zip(agreement.scorers, counts, strict=True):
        lacking = [agreement.classes[i] for i in (is_common & (own == 0)).nonzero()[0]]
        if lacking:
            warnings.append(
                f"the scorer {name} never gives {listed(lacking)}. If it has fewer stages, say "
                "so with --stages, or name them in --stage-codes, as in 1:Light or 1:Sleep"
            )
    return warnings
