"""Builds the config of `data=pool`.

Each corpus of the pool is a member. It gets the section that `data=NAME` would give, under
`data.NAME`. A `group` is "data" or "pretrain".
"""

import re
from collections.abc import Callable

from vigilab.config.groups import choices_of
from vigilab.config.keys import Config
from vigilab.errors import UserError, listed, suggest

ComposeData = Callable[[list[str]], Config]  # gives the data section under these overrides

COMMON_KEYS = ("rate", "window_s", "classes", "calibration_s")
_PASSED_ON = ("channels", "inputs", "trim", "drop_loose", "skip_unreadable")
_POOL = "vigilab.corpora.pool.Pool"
_OF_A_MEMBER = re.compile(r"\+{0,2}(data|pretrain)\.([\w-]+)\.(?!\d+=)([\w.-]+=.*)", re.DOTALL)


def of_a_member(override: str) -> re.Match[str] | None:
    """Match an override such as `data.hmc.root=x` as its group, its member, and `root=x`."""
    match = _OF_A_MEMBER.fullmatch(override)
    return match if match and match[2] != "stage_codes" else None  # that key holds a mapping


def is_pool(section: Config | None) -> bool:
    return (section or {}).get("_target_") == _POOL


def fill_pool(group: str, pool: Config, overrides: list[str], compose: ComposeData) -> None:
    """Add to `pool` a section for each of its corpora, and settle the keys that they share."""
    names = _member_names(group, pool)
    settings: dict[str, list[str]] = {name: [] for name in names}
    for override in overrides:
        if (match := of_a_member(override)) and match[1] == group:
            _, name, setting = match.groups()
            if name not in names:
                raise UserError(f"{group}.{name} is not in {group}.corpora. {suggest(name, names)}")
            settings[name].append(setting)
    members = {}
    for name in names:
        try:
            members[name] = _compose_member(name, pool, settings[name], compose)
        except UserError as error:
            raise UserError(with_members_keys(str(error), name, group)) from None
    # Only a folder has the key "task", and of the other corpora only those for sleep have
    # "classes". The first corpus that is no folder decides the task and the common keys.
    not_folders = [member for member in members.values() if "task" not in member]
    first = (not_folders or list(members.values()))[0]
    task = first.get("task") or ("sleep" if "classes" in first else "stress")
    for key in COMMON_KEYS:
        pool[key] = first.get(key) if pool[key] is None else pool[key]
    for name, member in members.items():
        pool[name] = {key: value for key, value in member.items() if key not in COMMON_KEYS}
        if "task" in member:
            pool[name]["task"] = task
    pool["corpora"] = names


def with_members_keys(message: str, name: str, group: str = "data") -> str:
    """Reword a corpus's message for a pool: `data.root` becomes `data.hmc.root`."""
    before_a_members_key = rf"\bdata\.(?!(?:{'|'.join(COMMON_KEYS)})\b)(?=[a-z_]+)"
    return re.sub(before_a_members_key, f"{group}.{name}.", message)


def _member_names(group: str, pool: Config) -> list[str]:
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


def _compose_member(name: str, pool: Config, settings: list[str], compose: ComposeData) -> Config:
    """Compose one corpus's section.

    The command line's `settings` win over a YAML file's, which win over the pool's own keys.
    `fill_pool` rewrites each `data.KEY` in an error to `data.NAME.KEY`.
    """
    in_yaml = dict(pool.get(name) or {})
    typed = dict(setting.split("=", 1) for setting in settings)
    if shared := [key for key in COMMON_KEYS if key in typed or key in in_yaml]:
        raise UserError(f"The corpora of a pool share their {shared[0]}. Set it without '{name}.'.")
    known = choices_of("data")
    corpus = typed.pop("corpus", in_yaml.pop("corpus", None))
    if corpus is None and name not in known and "root" not in typed | in_yaml:
        raise UserError(
            f"The pool's '{name}' is no corpus; if it is a folder, add data.root=<path>. "
            + suggest(name, known)
        )
    corpus = corpus or (name if name in known else "folder")
    member = compose([f"data={corpus}", *(f"data.{key}={text}" for key, text in typed.items())])
    if is_pool(member):
        raise UserError(f"A pool cannot hold a pool. Name its corpora: {listed(known)}.")
    passed = {key: pool[key] for key in _PASSED_ON if pool[key] is not None and key in member}
    if pool["root"] is not None and "url" in member:  # such a corpus knows its files by name
        passed["root"] = pool["root"]
    if "channel" in typed:  # it must win over `channels` from a YAML file or the pool
        in_yaml["channels"] = member.get("channels")
    return member | {key: value for key, value in (passed | in_yaml).items() if key not in typed}
