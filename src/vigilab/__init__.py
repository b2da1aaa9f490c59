"""Sleep staging from one EEG channel and stress detection from one ECG lead.

Each function is imported when it is first used, so `import vigilab` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = ["__version__", "build", "evaluate", "load_model", "save", "score", "train"]

if TYPE_CHECKING:
    from vigilab.api import build, evaluate, load_model, save, train
    from vigilab.scoring import score
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'vigilab' has no attribute '{name}'")
        home = "vigilab.scoring" if name == "score" else "vigilab.api"
        return getattr(import_module(home), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
