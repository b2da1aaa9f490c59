"""model.json: all that a saved model needs besides its weights. Reading it needs no torch."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from vigilab.errors import UserError
from vigilab.files import read_json
from vigilab.runs import RunFolder
from vigilab.signals.conditioning import Level

FORMAT_VERSION = 1
CARD_FILE = "model.json"


@dataclass(frozen=True, kw_only=True)
class ModelCard:
    """
    Attributes
    ----------
    architecture
        The network's class under `_target_`, and its settings.
    scaling
        {"method": "recording"}, or another method with its fixed "centre" and "scale".
    calibration_s
        The seconds of a person's own rest that the model measures them against; 0 for none.
    training_subjects, validation_subjects, fingerprints
        The people and signals that shaped the weights, also through a model it started from.
    """

    format_version: int = FORMAT_VERSION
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

    @property
    def level(self) -> Level | None:
        """The fixed scaling of the input; None where each recording has its own."""
        if self.scaling["method"] == "recording":
            return None
        return Level(self.scaling["centre"], self.scaling["scale"])

    def has_met(self, subject: str, fingerprint: str) -> bool:
        met = subject in self.training_subjects or subject in self.validation_subjects
        return met or fingerprint in self.fingerprints

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def read(cls, folder: Path) -> "ModelCard":
        content = read_json(folder / CARD_FILE, FORMAT_VERSION)
        try:
            return cls(**content)
        except TypeError as error:
            raise UserError(f"{folder / CARD_FILE} is damaged ({error}). Restore it.") from None


def model_folders(path: Path) -> dict[int, Path]:
    """The models, by fold, of a model folder, a fold's folder or a run folder."""
    for folder in (path, path / "model"):
        if (folder / CARD_FILE).is_file():
            return {0: folder}
    if not RunFolder(path).started:
        raise UserError(f"{path} is not a model. Give a run folder, or a fold's model/ folder.")
    run = RunFolder.open(path)
    if not run.finished_folds():
        raise UserError(f"{path} has no finished fold. Run its command again to resume it.")
    return {index: run.fold(index).model for index in run.finished_folds()}
