"""A nested config as dotted keys."""

from collections.abc import Iterator, Mapping
from typing import Any

Config = dict[str, Any]


def flattened(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value of a nested config with its dotted key."""
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def with_value(config: Mapping[str, Any], key: str, value: object) -> Config:
    """Return a copy of a nested config in which a dotted key has another value."""
    first, _, rest = key.partition(".")
    return {**config, first: with_value(config[first], rest, value) if rest else value}
