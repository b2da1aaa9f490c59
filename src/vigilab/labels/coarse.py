"""The fewer stages that wearables give, and merging finer stages down to them."""

from collections.abc import Collection

from vigilab.labels.stages import (
    CLASS_OF,
    EVENT,
    STAGES,
    StageCodes,
    StageTable,
    parse_stage,
    stage_mapping,
    word_key,
)

CLASSES = {
    5: STAGES[5],
    4: ("W", "Light", "Deep", "REM"),
    3: ("W", "NREM", "REM"),
    2: ("W", "Sleep"),
}
"""The classes in which hypnograms can be compared, by their number."""

# What each step down, to so many classes, merges.
_MERGES = {
    5: CLASS_OF[5],
    4: {"N1": "Light", "N2": "Light", "N3": "Deep"},
    3: {"Light": "NREM", "Deep": "NREM"},
    2: {"NREM": "Sleep", "REM": "Sleep"},
}
_MOST_CLASSES = {"Light": 4, "NREM": 3, "Sleep": 2}

# Deep sleep is N3, which `parse_stage` knows. The words that begin with "asleep" are Apple's.
_SPELLINGS = {
    "Light": "light lightsleep core coresleep asleepcore n1n2 n12 leger sommeilleger leicht "
    "leichtschlaf ligero suenoligero leggero sonnoleggero",
    "NREM": "nrem nonrem nremsleep nonremsleep nr",
    "Sleep": "sleep asleep sleeping asleepunspecified sommeil schlaf sueno sonno",
    "N3": "asleepdeep",
    "REM": "asleeprem",
    "W": "awake",
    EVENT: "inbed",
}
_STAGE_OF = {
    prefix + word: stage
    for stage, words in _SPELLINGS.items()
    for word in words.split()
    for prefix in ("", "stage", "sleepstage", "hkcategoryvaluesleepanalysis")
}


def with_coarse_stages(codes: StageCodes) -> StageTable:
    """Return the user's `codes`, which may name a wearable's stages, and wearables' own words."""
    stated = stage_mapping(codes, lambda name: _STAGE_OF.get(word_key(name)) or parse_stage(name))
    return StageTable(_STAGE_OF | stated)


def most_classes(stages: Collection[str]) -> int:
    """Return the number of classes that a scoring with these stages can tell apart."""
    return min((_MOST_CLASSES.get(stage, 5) for stage in stages), default=5)


def merged(stage: str, n_classes: int) -> str:
    """Return the class of a stage, among `CLASSES[n_classes]`. Unscored stays as it is."""
    for count in range(5, n_classes - 1, -1):
        stage = _MERGES[count].get(stage, stage)
    return stage
