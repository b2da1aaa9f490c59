"""`data=pool`: each of its corpora is composed as `data=` would be, under its own name."""

import re
from collections.abc import Callable
from typing import Any

from vigilab.config.groups import choices_of
from vigilab.errors import UserError, listed, suggest

Config = dict[str, Any]

COMMON_KEYS = ("rate", "window_s", "classes", "calibration_s")
_PASSED_ON = ("channels", "trim", "drop_loose", "skip_unreadable")
_POOL = "vigilab.corpora.pool.Pool"
_OF_A_MEMBER = re.compile(r"\+{0,2}(data|pretrain)\.([\w-]+)\.(?!\d+=)([\w.-]+=.*)", re.DOTALL)


def of_a_member(override: str) -> re.Match[str] | None:
    """The group, the member's name, and the rest of `data.hmc.root=...`."""
    match = _OF_A_MEMBER.fullmatch(override)
    return match if match and match[2] != "stage_codes" else None


def is_pool(section: Config | None) -> bool:
    return bool(section) and (section or {}).get("_target_") == _POOL


def fill_pool(
    group: str, pool: Config, overrides: list[str], compose: Callable[[list[str]], Config]
) -> None:
    """`compose` gives the data section under these overrides."""
    names = _names(group, pool)
    given: dict[str, list[str]] = {name: [] for name in names}
    for match in filter(None, map(of_a_member, overrides)):
        if match[1] == group and match[2] not in given:
            raise UserError(
                f"{group}.{match[2]} is not in {group}.corpora. {suggest(match[2], names)}"
            )
        if match[1] == group:
            given[match[2]].append(match[3])
    members = {}
    for name in names:
        try:
            members[name] = _member(name, pool, given[name], compose)
        except UserError as error:
            raise UserError(with_members_keys(str(error), name, group)) from None
    # A folder takes the task of the named corpora, and so has no say in the common keys.
    first = min(members.values(), key=lambda own: "task" in own)
    task = first.get("task") or ("sleep" if "classes" in first else "stress")
    for key in COMMON_KEYS:
        pool[key] = first.get(key) if pool[key] is None else pool[key]
    for name, own in members.items():
        pool[name] = {k: task if k == "task" else v for k, v in own.items() if k not in COMMON_KEYS}
    pool["corpora"] = names


def with_members_keys(message: str, name: str, group: str = "data") -> str:
    """A corpus's message, with its keys as a pool's user must write them."""
    return re.sub(
        r"\bdata\.(?!(?:rate|window_s|classes)\b)(?=[a-z_]+)", f"{group}.{name}.", message
    )


def _names(group: str, pool: Config) -> list[str]:
    names = pool["corpora"]
    if not names or not isinstance(names, list):
        raise UserError(f"{group}=pool needs its corpora, as in {group}.corpora=[sleepedf_sc,hmc].")
    names = list(map(str, names))
    for name in names:
        is_key = name in pool and not isinstance(pool[name], dict)
        if not re.fullmatch(r"[A-Za-z][\w-]*", name) or is_key or name == "pool":
            raise UserError(f"{group}.corpora cannot hold '{name}'. Choose another plain name.")
        if names.count(name) > 1:
            raise UserError(
                f"{group}.corpora names {name} twice. Give the second another name, such as "
                f"other, and add {group}.other.corpus={name}."
            )
    return names


def _member(
    name: str, pool: Config, given: list[str], compose: Callable[[list[str]], Config]
) -> Config:
    written = dict(pool.get(name) or {})  # in a YAML file
    texts = dict(override.split("=", 1) for override in given)
    for key in (texts.keys() | written.keys()) & set(COMMON_KEYS):
        raise UserError(f"The corpora of a pool share their {key}. Set it without '{name}.'.")
    kind, known = texts.pop("corpus", written.pop("corpus", None)), choices_of("data")
    if kind is None and name not in known and not {"root"} & {*texts, *written}:
        raise UserError(
            f"The pool's '{name}' is no corpus; if it is a folder, add data.root=<path>. "
            + suggest(name, known)
        )
    kind = kind or (name if name in known else "folder")
    own = compose([f"data={kind}", *(f"data.{key}={text}" for key, text in texts.items())])
    if is_pool(own):
        raise UserError(f"A pool cannot hold a pool. Name its corpora: {listed(known)}.")
    passed = {key: pool[key] for key in _PASSED_ON if pool[key] is not None and key in own}
    if pool["root"] is not None and "url" in own:  # such a corpus knows its files by name
        passed["root"] = pool["root"]
    if "channel" in texts:
        written["channels"] = own.get("channels")
    return own | {key: value for key, value in (passed | written).items() if key not in texts}
