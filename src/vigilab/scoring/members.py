"""Several models as one vote: its members, their names, and the inputs that each takes."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import combinations, count
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.scoring.models import CPU, Model
from vigilab.signals.inputs import Input, in_places_of
from vigilab.signals.recording import Samples
from vigilab.system.files import digest

_LONGEST_NAME = 60  # a name goes into the names of files


class Vote(Model):
    """Models with the same classes and windows, each of which reads a recording in its own way."""

    takes_any_subset = False

    def __init__(self, members: Mapping[str, Model]) -> None:
        self.members = dict(members)
        self.cards = [card for member in members.values() for card in member.cards]
        self.path = Path(",".join(str(member.path) for member in members.values()))
        self.device = next((m.device for m in members.values() if m.device != CPU), CPU)

    @cached_property
    def digest(self) -> str:
        return digest(sorted(member.digest for member in self.members.values()))

    def leaks_on(self, corpus_names: Collection[str]) -> list[str]:
        leaks = (leak for member in self.members.values() for leak in member.leaks_on(corpus_names))
        return list(dict.fromkeys(leaks))

    def probabilities(
        self, voters: Sequence[int], windows: Samples, reference: Samples | None
    ) -> Samples:
        raise UserError(
            f"The members of {self.path} each have their own rate and scaling, so they share no "
            "windows. Use score, or ask one of its .members."
        )


def vote_of(models: Sequence[Model]) -> Model:
    """Return the vote of models that can vote together. One model alone stays as it is."""
    if len(models) == 1:
        return models[0]
    members = [member for model in models for member in model.members.values() or [model]]
    if not members:
        raise UserError("The list of models is empty. Name at least one, as in ['starter'].")
    for one, other in combinations(members, 2):
        if _answers_of(one) != _answers_of(other):
            raise UserError(
                f"{one.path} gives {_answers_of(one)}, and {other.path} gives "
                f"{_answers_of(other)}. Only models with the same classes and windows can vote; "
                "leave one out."
            )
        if one.digest == other.digest and one.cards == other.cards:
            raise UserError(
                f"{one.path} and {other.path} are the same model, and each member has one vote. "
                "Name it once."
            )
    return Vote(dict(zip(_names_of(members), members, strict=True)))


def _answers_of(model: Model) -> str:
    card = model.cards[0]
    return f"{listed(card.classes)} for windows of {card.window_s:g} s"


def _names_of(members: Sequence[Model]) -> list[str]:
    """Name each member by the end of its path, with as many folders as tell it from the others."""
    paths = list(map(_parts_that_name, members))
    depths = [1] * len(paths)
    for _ in range(max(map(len, paths))):
        names = [_as_name(parts[-depth:]) for parts, depth in zip(paths, depths, strict=True)]
        uses = Counter(name.lower() for name in names)
        depths = [d + (uses[name.lower()] > 1) for d, name in zip(depths, names, strict=True)]
    distinct: dict[str, str] = {}  # by the lower case, as some file systems compare
    for name in names:
        numbered = (name if number == 1 else f"{name}-{number}" for number in count(1))
        free = next(candidate for candidate in numbered if candidate.lower() not in distinct)
        distinct[free.lower()] = free
    return list(distinct.values())


def _parts_that_name(member: Model) -> list[str]:
    path = member.path
    if str(path).endswith(" in memory>"):
        return [member.cards[0].name]
    parts = [part for part in path.parts if part not in (path.anchor, "..")]
    if len(parts) > 1 and parts[-1] == "model":  # every fold's model has that name
        parts.pop()
    return [part.removesuffix(".onnx") for part in parts] or [member.cards[0].name]


def _as_name(parts: Sequence[str]) -> str:
    return re.sub(r"[^\w.=-]", "_", "-".join(parts))[-_LONGEST_NAME:]


def name_of_vote(names: Sequence[str]) -> str:
    """Return the name under which a vote's results are listed."""
    joined = "+".join(names)
    return joined if len(names) > 1 and len(joined) <= _LONGEST_NAME else f"vote-of-{len(names)}"


def inputs_by_member(vote: Model, asked: Sequence[Input], key: str) -> dict[str, list[Input]]:
    """Return those of the `asked` inputs that each member takes, and refuse one that none takes."""
    taken = {}
    for name, member in vote.members.items():
        try:
            placed = in_places_of(member.taking(asked).cards[0].input_list, asked)
        except UserError:  # it cannot do without an input that was not asked for
            placed = []
        taken[name] = [one for one in asked if one in placed]
    if unplaced := [one.name for one in asked if not any(one in ones for ones in taken.values())]:
        raise UserError(
            f"{key} names {unplaced[0]}, which no member of {vote.path} takes. Leave it out."
        )
    return taken


def idle_warnings(vote: Model, voting: Mapping[str, object], key: str) -> list[str]:
    """Warn of each member that is not `voting`, since it takes none of the inputs under `key`."""
    idle = [name for name in vote.members if name not in voting]
    return [f"the member {name} takes none of {key}, and does not vote" for name in idle]


@contextmanager
def errors_of(member: str) -> Iterator[None]:
    """Have a `UserError` name the member that met it. A model that is alone has the name ''."""
    try:
        yield
    except UserError as error:
        if not member:
            raise
        raise type(error)(f"Member {member}: {error}") from None


def each_once(warnings: Mapping[str, Sequence[str]]) -> list[str]:
    """Join the members' warnings. One that does not hold for all names the members that have it."""
    if len(warnings) == 1:
        return list(*warnings.values())
    joined = []
    for text in dict.fromkeys(text for texts in warnings.values() for text in texts):
        names = [name for name, texts in warnings.items() if text in texts]
        lead = "member" if len(names) == 1 else "members"
        joined.append(text if len(names) == len(warnings) else f"{lead} {listed(names)}: {text}")
    return joined
