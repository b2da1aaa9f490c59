"""model.json: all that a saved model needs besides its weights. Reading it needs no torch."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from vigilab.corpora.people import SCALING_LEAK, Met
from vigilab.errors import UserError
from vigilab.signals.conditioning import Level
from vigilab.signals.inputs import Input
from vigilab.signals.kinds import EEG
from vigilab.system.files import read_json

FORMAT_VERSION = 4
CARD_FILE = "model.json"
LOW_RATE_SHARE = 0.75  # a signal below this share of a model's rate lacks some of its input
STARTER = "starter"
STARTER_ORIGIN = "partly synthetic"
STARTER_FOLDER = Path(__file__).with_name("starter")
# The keys that each format version added, with the values that an earlier card stands for.
_ADDED_KEYS: dict[int, dict[str, Any]] = {
    4: {"inputs": None},
    3: {"leaks": None, "source_rate": None},
    2: {"pads": True, "any_eeg": False, "about": ""},
}


@dataclass(frozen=True, kw_only=True)
class ModelCard:
    """What a saved model is, what input it takes, and whom it has met.

    Parameters
    ----------
    format_version, vigilab_version
        The version of the card's format, and of the release that wrote it.
    name
        The `model=` that was trained.
    architecture
        The network's class under `_target_`, and its settings.
    task, classes
        "sleep" or "stress", and the names of the classes in the order of the logits.
    rate, window_s
        The input's sampling rate in Hz, and a window's length in seconds.
    context, hop, pads
        How a recording is cut into sequences of windows. See `Network`.
    scaling
        {"method": "recording"} or "microvolts", or another with its fixed "centre" and "scale".
    channels, unit
        The channels that it was trained on, and their unit: "uV", or "" if unknown.
    data, origin
        The `data=` that it was trained on, and whether that was real, stand-in or simulated.
    calibration_s
        The seconds of a person's own rest that the model measures them against; 0 for none.
    training_subjects, validation_subjects, fingerprints
        The people and signals that shaped the weights, also through a model it started from.
    any_eeg
        Whether it is meant for other montages than `channels` too.
    about
        For a model that others trained: what it learnt from, its licence, and its limits.
    leaks
        The leaks of the runs that shaped the weights, or None if the card states none.
    source_rate
        The lowest rate in Hz of the files that it was trained on, if that is far below `rate`.
    inputs
        For a model of `data.inputs`, each input's "name", "kind", "channels" and "source_rate".
        `channels`, `unit` and `source_rate` are then those of the first input.

    Examples
    --------
    >>> import vigilab
    >>> card = vigilab.load_model("starter").card
    >>> card.classes, card.window_s
    (['W', 'N1', 'N2', 'N3', 'REM'], 30)
    """

    format_version: int = 1
    vigilab_version: str
    name: str
    architecture: dict[str, Any]
    task: str
    classes: list[str]
    rate: float
    window_s: float
    context: int
    hop: int
    scaling: dict[str, Any]
    channels: list[str]
    unit: str
    data: str
    origin: str
    calibration_s: float = 0
    training_subjects: list[str] = field(default_factory=list)
    validation_subjects: list[str] = field(default_factory=list)
    fingerprints: list[str] = field(default_factory=list)
    pads: bool = True
    any_eeg: bool = False
    about: str = ""
    leaks: list[str] | None = None
    source_rate: float | None = None
    inputs: list[dict[str, Any]] | None = None

    @property
    def input_list(self) -> list[Input]:
        """The signals that the model reads at once. Without `inputs`, that is one EEG."""
        return [Input(one["name"], one["kind"]) for one in self.inputs or []] or [Input(EEG, EEG)]

    def channels_of(self, place: int) -> list[str]:
        """Return the channels that the model was trained on as one of its inputs."""
        return self.inputs[place]["channels"] if self.inputs else self.channels

    @property
    def level(self) -> Level | None:
        """The fixed scaling of the input, or None if each recording is scaled by itself."""
        if self.scaling["method"] in ("recording", "microvolts"):
            return None
        return Level(self.scaling["centre"], self.scaling["scale"])

    @cached_property
    def met(self) -> Met:
        """The people and signals that the model has met, and the leaks that it carries."""
        leaks = self.leaks or []
        # Before version 3 a card states no leaks, and this one shows in no list of subjects.
        if self.leaks is None and self.scaling["method"] == "all":
            leaks = [SCALING_LEAK]
        subjects = self.training_subjects, self.validation_subjects
        return Met(*map(frozenset, (*subjects, self.fingerprints, leaks)))

    def having_met(self, met: Met) -> "ModelCard":
        """Return a copy that lists `met` in place of whom this card lists."""
        states_leaks = met.leaks or self.scaling["method"] == "all"
        return replace(
            self,
            training_subjects=sorted(met.training_subjects),
            validation_subjects=sorted(met.validation_subjects),
            fingerprints=sorted(met.fingerprints),
            leaks=sorted(met.leaks) if states_leaks else None,
        )

    def has_met(self, subject: str, fingerprint: str) -> bool:
        """Say whether the model was trained or validated on this subject, or on this signal."""
        return self.met.has_subject(subject) or self.met.has_signal(fingerprint)

    def as_json(self) -> dict[str, Any]:
        """Return the card in the oldest format that holds it, so that old releases read it too."""
        content = asdict(self)
        for version, defaults in _ADDED_KEYS.items():
            if any(content[key] != value for key, value in defaults.items()):
                return content | {"format_version": version}
            content = {key: value for key, value in content.items() if key not in defaults}
        return content

    @classmethod
    def read(cls, folder: Path) -> "ModelCard":
        """Read the card of the model in `folder`."""
        content = read_json(folder / CARD_FILE, FORMAT_VERSION)
        try:
            return cls(**content)
        except TypeError as error:
            raise UserError(f"{folder / CARD_FILE} is damaged ({error}). Restore it.") from None


def model_folders(path: Path) -> dict[int, Path]:
    """Return each fold's model folder, given a model's, a fold's or a run's folder or `starter`."""
    if names_built_in_model(path, STARTER):
        return {0: STARTER_FOLDER}
    for folder in (path, path / "model"):
        if (folder / CARD_FILE).is_file():
            return {0: folder}
    from vigilab.runs.folder import RunFolder  # slow to load, and the starter does without

    if not RunFolder(path).started:
        raise UserError(
            f"{path} is not a model. Give a run folder, a fold's model/ folder, or starter."
        )
    run = RunFolder.open(path)
    if tested := run.config().get("evaluated"):
        raise UserError(f"{path} holds a test of a model, and no model. Give {tested['model']}.")
    if not run.finished_folds():
        raise UserError(f"{path} has no finished fold. Run its command again to resume it.")
    return {index: run.fold(index).model for index in run.finished_folds()}


def holds_model(path: Path) -> bool:
    """Say whether a folder holds a model or a run, even a damaged one that must be refused."""
    signs = (CARD_FILE, "weights.safetensors", "run.json", "fold.json", "splits.json")
    return any((path / sign).is_file() for sign in (*signs, f"model/{CARD_FILE}"))


def names_built_in_model(path: Path, name: str) -> bool:
    """Say whether `path` means the built-in model `name`. A user's model of that name wins."""
    return str(path) == name and not holds_model(path)
