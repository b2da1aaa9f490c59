"""Where the configs lie, and the choices in each group. `--help` needs nothing heavier."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel has conf/ inside the package; a checkout has it at its top.
CONFIG_DIR = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
GROUPS = ("data", "split", "model", "experiment", "trainer", "logger", "search")


def choices_of(group: str) -> list[str]:
    """Return the names that a group such as `model=` takes, without those of a `config_dir`."""
    return sorted(path.stem for path in (CONFIG_DIR / group).glob("*.yaml"))
