"""What became of every row of a label file."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Account:
    """Each row counts once.

    Attributes
    ----------
    stages, unscored
        Rows that give a class, and rows that say that there is none.
    events
        Other rows, by name.
    outside
        Rows of either of the first kinds that lie wholly outside the signal.
    conflicting
        Rows that overlap one of another class. Their windows are unscored.
    other_scorers
        Rows of a scorer who was not taken.
    """

    file: str
    format: str
    stages: int = 0
    unscored: int = 0
    events: dict[str, int] = field(default_factory=dict)
    outside: int = 0
    conflicting: int = 0
    other_scorers: int = 0
    by_program: bool = False
    assumed: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        left_out = self.outside + self.conflicting + self.other_scorers + sum(self.events.values())
        return self.stages + self.unscored + left_out

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"rows": self.rows, "assumed": list(self.assumed)}
