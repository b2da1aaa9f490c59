"""Telling a list of models, `starter,yasa`, from the path of one model that holds a comma."""

from pathlib import Path

from vigilab.errors import UserError
from vigilab.networks.saved.card import holds_model


def models_named(text: str) -> list[str]:
    """Split MODEL at its commas, except at those within the path of a model that exists.

    A grid's runs have such paths. From each place, the longest of them is taken.
    """
    parts, names = text.split(","), []
    if len(parts) == 1:
        return parts
    while parts:
        counts = range(len(parts), 1, -1)
        count = next((n for n in counts if _exists(",".join(parts[:n]).strip())), 1)
        names.append(",".join(parts[:count]).strip())
        parts = parts[count:]
    return names


def _exists(name: str) -> bool:
    path = Path(name).expanduser()
    return path.is_file() or holds_model(path)


def check_is_one_model(model: object, use: str) -> None:
    """Refuse a list of models. `use` is the command or key that takes only one."""
    is_list = isinstance(model, list | tuple)
    names = [] if is_list else models_named(str(model))
    # A mistyped path of a grid's run is no list.
    if is_list or (len(names) > 1 and any(map(_may_be_a_model, names))):
        raise UserError(
            f"{use} takes one model, and {model} is a list. Give one of them; only score and "
            "evaluate let several vote."
        )


def _may_be_a_model(name: str) -> bool:
    return name.isalpha() or _exists(name)
