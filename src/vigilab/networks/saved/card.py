"""model.json: all that a saved model needs besides its weights. Reading it needs no torch."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from vigilab.corpora.people import People
from vigilab.errors import UserError
from vigilab.signals.conditioning import Level
from vigilab.system.files import read_json

FORMAT_VERSION = 2
CARD_FILE = "model.json"
STARTER = "starter"
STARTER_ORIGIN = "partly synthetic"
STARTER_FOLDER = Path(__file__).with_name("starter")
# A card that needs none of these is written as version 1, which earlier releases read too.
_ADDED_IN_2 = {"pads": True, "any_eeg": False, "about": ""}


@dataclass(frozen=True, kw_only=True)
class ModelCard:
    """
    Attributes
    ----------
    architecture
        The network's class under `_target_`, and its settings.
    scaling
        {"method": "recording"} or "microvolts", or another with its fixed "centre" and "scale".
    calibration_s
        The seconds of a person's own rest that the model measures them against; 0 for none.
    training_subjects, validation_subjects, fingerprints
        The people and signals that shaped the weights, also through a model it started from.
    any_eeg
        Whether it is meant for other montages than `channels` too.
    about
        Of a model that others trained: what it learnt from, under what licence, and its limits.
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

    @property
    def level(self) -> Level | None:
        """The fixed scaling of the input; None where each recording has its own."""
        if self.scaling["method"] in ("recording", "microvolts"):
            return None
        return Level(self.scaling["centre"], self.scaling["scale"])

    def has_met(self, subject: str, fingerprint: str) -> bool:
        people, signals = self._met
        return subject in people or fingerprint in signals

    @cached_property
    def _met(self) -> tuple[People, set[str]]:
        return People(self.training_subjects + self.validation_subjects), set(self.fingerprints)

    def as_json(self) -> dict[str, Any]:
        content = asdict(self)
        if any(content[key] != value for key, value in _ADDED_IN_2.items()):
            return content | {"format_version": FORMAT_VERSION}
        return {key: value for key, value in content.items() if key not in _ADDED_IN_2}

    @classmethod
    def read(cls, folder: Path) -> "ModelCard":
        content = read_json(folder / CARD_FILE, FORMAT_VERSION)
        try:
            return cls(**content)
        except TypeError as error:
            raise UserError(f"{folder / CARD_FILE} is damaged ({error}). Restore it.") from None


def model_folders(path: Path) -> dict[int, Path]:
    """The models, by fold, of a model folder, a fold's folder, a run folder or `starter`."""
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
    """Also a damaged one, which must be refused as such."""
    signs = (CARD_FILE, "weights.safetensors", "run.json", "fold.json", "splits.json")
    return any((path / sign).is_file() for sign in (*signs, f"model/{CARD_FILE}"))


def names_built_in_model(path: Path, name: str) -> bool:
    """The user's own model of that name comes first."""
    return str(path) == name and not holds_model(path)
