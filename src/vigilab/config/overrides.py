"""Overrides as people type them, in Hydra's grammar."""

import re
from collections.abc import Sequence

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from vigilab.errors import UserError

# These keys' values are free text, which Hydra's grammar would trip over: spaces, '=', brackets.
_TEXT_KEYS = re.compile(
    r"\+{0,2}(run_dir|cache_dir|init_from|(data|pretrain)(\.[\w-]+)?\.(root|manifest"
    r"|subject_regex|intervals|channel|url|checksums|stage_column|time_column|scorer))"
)
# Unless they are quoted, Hydra's dictionaries take neither accents nor spaces in their keys.
_HYDRA_DICT = re.compile(r"\{[\w:,?-]*\}|['\"].*", re.ASCII)


def literal(text: str) -> str:
    """Quote text as the value of an override."""
    return QuotedString(text, Quote.single).with_quotes()


def quoted(override: str, sweep: bool = False) -> str:
    """Quote a path or other free text that the user left bare."""
    key, _, value = override.partition("=")
    if re.fullmatch(r"\+(data|pretrain)\.label_s", key):  # earlier releases needed the plus
        return f"+{override}"
    if key == "pretrain":
        return f"data@pretrain={value}" if value != "null" else "~data@pretrain"
    compact = value.replace(", ", ",").replace(": ", ":")
    if key.endswith(".stage_codes") and ":" in value and not _HYDRA_DICT.fullmatch(compact):
        return override if sweep else f"{key}={literal(value)}"
    is_list = value.startswith("[") and value.endswith("]") and not key.endswith("regex")
    if not _TEXT_KEYS.fullmatch(key) or value in ("", "null") or value[0] in "'\"" or is_list:
        return override
    parts = value.split(",") if sweep and not key.endswith("regex") else [value]
    return f"{key}=" + ",".join(map(literal, parts))


def parsed(overrides: Sequence[str], sweep: bool = False) -> list[Override]:
    """Parse each override, with its free text quoted. With `sweep`, commas separate values."""
    items = []
    for override in overrides:
        if not isinstance(override, str):
            raise UserError(f"{override!r} is not an override. Give each as a string of its own.")
        try:
            items.append(OverridesParser.create().parse_override(quoted(override, sweep)))
        except HydraException:
            raise UserError(
                f"'{override}' is not an override. Write key=value, without spaces around '='; "
                "quote a value with unusual characters twice, as in \"key='a (b)'\"."
            ) from None
    return items


def expand(items: list[Override]) -> list[list[str]]:
    """Return each job's overrides, in the order in which Hydra's sweeper launches them."""
    for item in items:
        if item.is_sweep_override() and not item.is_discrete_sweep():
            raise UserError(
                f"{item.input_line} is not a list of values. Use vigilab search for ranges."
            )
    return BasicSweeper.split_arguments(items, None)[0]
