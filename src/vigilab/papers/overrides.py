"""The user's overrides, each applied to those of a paper's runs that it suits."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from vigilab.config.composing import compose
from vigilab.config.groups import choices_of
from vigilab.config.keys import Config, flattened
from vigilab.config.overrides import parsed, quoted
from vigilab.errors import UserError, listed

_SET_BY_THE_COMMAND = {
    "experiment": "The paper's rows name their experiments.",
    "model": "The paper's rows name their models.",
    "as_written": "Every row runs as written, and --ours adds our departures.",
    "run_dir": "Give the folder with --out.",
    "search": "Use vigilab search.",
}
_CORPUS_GROUPS = ("data", "pretrain")
# Only some of a paper's runs may have a given key of these sections.
_UNEVEN_SECTIONS = ("model", "pretrain", "split")
_OF_THE_FILES = ("root", "url")
_WITHOUT_BEARING = (
    *("*.root", "*.url", "*.checksums", "cache_dir", "num_workers", "prepare_jobs"),
    *("logger*", "reliance", "trainer.enable_progress_bar"),
)


def key_of(override: str) -> str:
    """Return an override's key, without any + or ~."""
    return override.lstrip("+~").partition("=")[0]


class UserOverrides:
    """The overrides that the user typed, sorted into the launcher's, the corpora's and the rest.

    A corpus's key, as in `eegmat.root=...`, goes to `data` or to `pretrain`, wherever a run has
    that corpus. Any other key goes to each run that has it, unless the run's row sets it.
    """

    def __init__(self, typed: Sequence[str], config_dir: str | Path | None) -> None:
        self.for_hydra = [text for text in typed if re.match(r"hydra[./]", key_of(text))]
        self._compose = cache(lambda overrides: compose(overrides, config_dir))
        own_corpora = Path(config_dir).glob("data/*.yaml") if config_dir else []
        corpora = {*choices_of("data"), *(path.stem for path in own_corpora)}
        is_pooled = any(key_of(text) == "data.corpora" for text in typed)
        self._of_corpora: dict[str, tuple[str, str]] = {}
        self._general: list[str] = []
        for text in (text for text in typed if text not in self.for_hydra):
            # data.eegmat.root, as in a pool, means the same as eegmat.root.
            match = re.fullmatch(r"(\+{0,2})(data\.)?([\w-]+)\.([\w.-]+=.*)", text, re.DOTALL)
            if match and match[3] in corpora and not (match[2] and is_pooled):
                self._of_corpora[text] = match[3], match[1] + match[4]
            else:
                _check(text)
                self._general.append(text)
        self._unused = dict.fromkeys([*self._of_corpora, *self._general])
        self._corpora_of_runs: dict[str, None] = {}

    @property
    def for_launcher(self) -> list[str]:
        """Hydra's own overrides, and the trainer's, from which a request to SLURM is made."""
        of_trainer = [text for text in self._general if key_of(text).split(".")[0] == "trainer"]
        return self.for_hydra + of_trainer

    @property
    def bearing_on_results(self) -> list[str]:
        """The overrides that may change a result, unlike a path or a logger."""
        typed = [*self._of_corpora, *self._general]
        return [
            t for t in typed if not any(fnmatchcase(key_of(t), key) for key in _WITHOUT_BEARING)
        ]

    def added_to(self, row: Sequence[str]) -> list[str]:
        """Return a row's overrides, followed by those of the user's that suit its run."""
        fixed = {key_of(text) for text in row}
        general = [text for text in self._general if key_of(text) not in fixed]
        if not general and not self._of_corpora:
            return list(row)
        choices = [text for text in row if _chooses(text)]
        draft = self._compose(tuple(choices))
        general = [text for text in general if key_of(text) != "pretrain" or draft.get("pretrain")]
        # Each override that this run gets, with what the user typed for it.
        typed = [(text, text) for text in general]
        for group in _CORPUS_GROUPS:
            typed += self._of_corpus(group, draft)
        # A corpus's own key wins over one for all corpora.
        added = {key_of(text): text for text, _ in typed if key_of(text) not in fixed}
        if more_choices := [text for text in added.values() if _chooses(text)]:
            draft = self._compose((*choices, *more_choices))
        suited = [text for text in added.values() if _has_place(text, draft)]
        for text, source in typed:
            if added.get(key_of(text)) in suited:
                self._unused.pop(source, None)
        return [*row, *suited]

    def check_all_used(self) -> None:
        """Refuse an override that no run has taken, which is likely a slip."""
        text = next(iter(self._unused), None)
        if text in self._of_corpora and self._of_corpora[text][0] not in self._corpora_of_runs:
            corpora = listed(self._corpora_of_runs)
            raise UserError(f"{text} names no corpus of these runs. Their corpora: {corpora}.")
        if text:
            raise UserError(
                f"{text} suits none of the paper's runs: each lacks that key, or sets it itself. "
                "Leave it out. To see a run's keys: vigilab train --cfg job experiment=<name>"
            )

    def _of_corpus(self, group: str, draft: Config) -> list[tuple[str, str]]:
        """Return each override for the corpus under `data` or `pretrain`, with what was typed."""
        if not (corpus := draft.get(group)):
            return []
        self._corpora_of_runs[corpus["name"]] = None
        borrowed, named = [], []
        for text, (name, setting) in self._of_corpora.items():
            key, value = key_of(setting), setting.partition("=")[2]
            plus = setting[: setting.index(key)]
            override = f"{group}={value}" if key == "corpus" else f"{plus}{group}.{key}={value}"
            if name == corpus["name"]:
                named.append((override, text))
            elif key in _OF_THE_FILES and self._shares_files(name, corpus):
                borrowed.append((override, text))
        return borrowed + named

    def _shares_files(self, name: str, corpus: Config) -> bool:
        """Say whether two corpora are parts of one download, as those of Sleep-EDF are."""
        if "url" not in corpus or name == "pool":
            return False
        return self._compose((f"data={name}",))["data"].get("url") == corpus["url"]


def _check(text: str) -> None:
    """Refuse an override that has no place in a reproduction."""
    if why := _SET_BY_THE_COMMAND.get(key_of(text)):
        raise UserError(f"{text} has no place here. {why}")
    if quoted(text) == text and parsed([text])[0].is_sweep_override():
        raise UserError(f"{text} has several values. Give one, and another --out for the next.")


def _chooses(override: str) -> bool:
    """Say whether an override decides which keys a config has, and not just one value."""
    groups = ("experiment", "model", "data", "pretrain", "split", "as_written")
    return key_of(override) in (*groups, "data.corpora", "pretrain.corpora")


def _has_place(override: str, config: Config) -> bool:
    """Say whether a config has an override's key or, for a new key, the section to hold it."""
    key = key_of(override)
    if "." not in key or key.partition(".")[0] not in _UNEVEN_SECTIONS:
        return True
    place = key.rpartition(".")[0] if override.startswith("+") else key
    return any(f"{name}.".startswith(f"{place}.") for name, _ in flattened(config))
