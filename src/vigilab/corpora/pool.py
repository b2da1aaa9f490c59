"""Several corpora as one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from vigilab.config import targets
from vigilab.config.pool import COMMON_KEYS, with_members_keys
from vigilab.corpora.base import Corpus
from vigilab.errors import UserError, check_choice, listed


@contextmanager
def errors_of_member(member: str) -> Iterator[None]:
    """Reword a `UserError` so that it names the member, and its keys as a pool spells them."""
    try:
        yield
    except UserError as error:
        raise UserError(f"{member}: {with_members_keys(str(error), member)}") from None


class Pool:
    """The settings under `data.` of `data=pool`. A pool is used wherever a `Corpus` is."""

    def __init__(self, name: str, corpora: list[str], weigh: str = "size", **keys: Any) -> None:
        check_choice("data.weigh", weigh, ("size", "equal"))
        self.name, self.weigh = name, weigh
        common = {key: keys[key] for key in COMMON_KEYS if keys.get(key) is not None}
        self.members: dict[str, Corpus] = {}
        for member in corpora:
            # A stress corpus has no `classes`, and a mixed pool is refused below.
            is_sleep = "trim" in keys[member]
            shared = {key: value for key, value in common.items() if key != "classes" or is_sleep}
            with errors_of_member(member):
                self.members[member] = targets.build(keys[member] | shared, "data")
        first, *others = self.members.values()
        if any(corpus.task != first.task for corpus in others):
            tasks = (f"{member} for {corpus.task}" for member, corpus in self.members.items())
            raise UserError(f"data.corpora mixes tasks: {listed(tasks)}. Pool one task's.")
        kinds = {name: [i and i.kind for i in c.input_list] for name, c in self.members.items()}
        if len({tuple(of_member) for of_member in kinds.values()}) > 1:
            raise UserError(
                f"The corpora's inputs differ in kind: {kinds}. Set data.inputs for all."
            )
        self.input_list = first.input_list
        self.task, self.class_names = first.task, first.class_names
        self.rate, self.window_s = first.rate, first.window_s
        self.calibration_s = first.calibration_s
        self.one_label_a_file = any(corpus.one_label_a_file for corpus in self.members.values())

    @property
    def protocol(self) -> str:
        """A line on how the recordings become labelled windows, for reports."""
        first, *others = dict.fromkeys(corpus.protocol for corpus in self.members.values())
        shared = f"{first.rpartition(', ')[0]}, each corpus's own trim" if others else first
        return f"{shared}, corpora weighed {'equally' if self.weigh == 'equal' else 'by size'}"

    def prefer_channels(self, channels: list[str]) -> None:
        """Tell each member which channels to read where the user names none."""
        for member in self.members.values():
            member.prefer_channels(channels)
