"""Sleep staging from EEG, EOG and EMG; stress and HRV from one ECG lead.

Each function is imported when it is first used, so `import vigilab` is instant.
"""

from typing import TYPE_CHECKING

from vigilab.compat.importer import keep_old_names_importable
from vigilab.errors import UserError
from vigilab.system.lazy import import_on_first_use
from vigilab.system.version import __version__

if TYPE_CHECKING:
    from vigilab.api import build, evaluate, load_model, save, train
    from vigilab.scoring import score
    from vigilab.workflows.heart.analysis import hrv
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = [
    "UserError",
    "__version__",
    "build",
    "evaluate",
    "hrv",
    "load_model",
    "save",
    "score",
    "train",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


keep_old_names_importable()
