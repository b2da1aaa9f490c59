"""What became of every row of a label file."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Account:
    """How many rows of a label file were used or left out, and why. Each row counts once.

    Attributes
    ----------
    file, format
        The names of the file and of its format.
    stages, unscored
        Rows that give a class, and rows that say that there is none.
    events
        Rows that are no labels, by name.
    outside
        Labels, scored or not, that lie wholly outside the signal.
    conflicting
        Rows that overlap one of another class. Their windows are unscored.
    other_scorers
        Rows of a scorer who was not taken.
    by_program
        Whether the file shows that a program wrote its stages, or some of them.
    reviewers
        For a model's stages that people have reviewed, those of their names that the file gives.
        None for any other file.
    model_rows
        In such a file, the rows that are still the model's. None if the file does not say.
    assumed
        What was assumed in reading the file.
    mixed_windows
        Windows whose stage covers only part of them. None until the labels are cut into windows.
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
    reviewers: tuple[str, ...] | None = None
    model_rows: int | None = None
    assumed: tuple[str, ...] = ()
    mixed_windows: int | None = None

    @property
    def rows(self) -> int:
        """The number of all the file's rows."""
        left_out = self.outside + self.conflicting + self.other_scorers + sum(self.events.values())
        return self.stages + self.unscored + left_out

    @property
    def labeller(self) -> str:
        """Whose the stages are: "expert", "other program", "reviewer" or "partial review"."""
        if self.reviewers is None:
            return "other program" if self.by_program else "expert"
        return "partial review" if self.by_program else "reviewer"

    def with_mixed_windows(self, count: int) -> "Account":
        """Return a copy that counts the windows which took the stage of most of their time."""
        assumed = self.assumed
        if count:
            assumed += (
                f"{count:,} window(s) hold a change of stage, or time without one, and take the "
                "stage that covers most of them",
            )
        return replace(self, mixed_windows=count, assumed=assumed)

    def as_json(self) -> dict[str, Any]:
        content = asdict(self) | {"rows": self.rows, "assumed": list(self.assumed)}
        if self.reviewers is not None:
            content |= {"reviewers": list(self.reviewers), "labeller": self.labeller}
        return {key: value for key, value in content.items() if value is not None}
