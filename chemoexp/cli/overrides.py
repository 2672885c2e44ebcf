"""Hydra's override grammar: parsing, expanding sweeps, and setting values in a plain config."""

import itertools
import os
from collections.abc import Sequence
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from chemoexp import limits
from chemoexp.base.errors import ConfigError, suggest
from chemoexp.files.config import GROUPS, Config, flatten

_PATH_KEYS = ("load", "resume", "data", "source")


class UnknownKey(ConfigError):
    pass


def parse(texts: Sequence[str], loader: ConfigLoader | None = None) -> list[Override]:
    parser = OverridesParser.create(loader)
    parsed = []
    for text in texts:
        key, sign, value = text.partition("=")
        if not sign and not key.startswith("~"):
            raise ConfigError(f"{text!r} is not of the form key=value. See chemoexp --help.")
        # Names of files and experiments hold characters that the grammar wants in quotes.
        is_path = key.rpartition(".")[2] in _PATH_KEYS and os.path.exists(os.path.expanduser(value))
        needs_quotes = is_path or (not value.isascii() and not value.startswith(("'", '"', "[", "{")))
        try:
            parsed += parser.parse_overrides([f"{key}={_quoted(value)}" if needs_quotes else text])
        except HydraException as error:
            cause = str(error).splitlines()[0]
            raise ConfigError(
                f"Cannot read {text!r}: {cause}. Put text with special characters in quotes: \"{key}='…'\"."
            ) from None
    return parsed


def is_sweep(overrides: Sequence[Override]) -> bool:
    return any(override.is_sweep_override() for override in overrides)


def expand(overrides: Sequence[Override]) -> list[list[Override]]:
    """Every combination of the swept values, the last key changing fastest. The last use of a key wins."""
    choices, size = [], 1
    for override in {key_of(override): override for override in overrides}.values():
        if not override.is_sweep_override():
            choices.append([override])
            continue
        if not override.is_discrete_sweep():
            raise ConfigError(f"{override.input_line}: give a list of values, or range(start,stop,step).")
        try:
            values = list(itertools.islice(override.sweep_string_iterator(), limits.JOBS + 1))
        except ValueError as error:
            raise ConfigError(f"{override.input_line}: {error}.") from None
        if not values:
            raise ConfigError(f"{override.input_line} holds no values.")
        size *= len(values)
        require_few_enough(size)
        choices.append(parse([f"{override.get_key_element()}={value}" for value in values]))
    return [list(combination) for combination in itertools.product(*choices)]


def require_few_enough(jobs: int) -> None:
    if jobs > limits.JOBS:
        raise ConfigError(f"The sweep has more jobs than the limit of {limits.JOBS:,}. Split it.")


def key_of(override: Override) -> str:
    return str(override.key_or_group)


def assign(config: Config, key: str, value: Any) -> None:
    """Set a dotted key that exists. A dict is merged, as Hydra does."""
    *path, last = key.split(".")
    node: Any = config
    for part in path:
        node = node.get(part) if isinstance(node, dict) else None
    if not isinstance(node, dict) or last not in node or (last == "name" and ".".join(path) in GROUPS):
        raise UnknownKey(_unknown(config, key))
    if isinstance(value, dict) and isinstance(node[last], dict) and node[last]:
        for name, item in value.items():
            assign(config, f"{key}.{name}", item)
    else:
        node[last] = value


def _unknown(config: Config, key: str) -> str:
    keys = [*flatten({k: v for k, v in config.items() if k != "hydra"}), "experiment"]
    group, last = key.partition(".")[0], key.rpartition(".")[2]
    of = f" of {group}={config[group].get('name')}" if group in GROUPS and "." in key else ""
    same_ending = [known for known in keys if known.rpartition(".")[2].lower() == last.lower()]
    siblings = [known for known in keys if known.startswith(f"{group}.")]
    if near := [known for known in same_ending if known in siblings] or same_ending:
        return f"{key} is not a setting{of}. Did you mean {' or '.join(near[:2])}?"
    if siblings:
        return f"{key} is not a setting{of}. {suggest(key, siblings, f'{group}.')}"
    return f"{key} is not a setting. {suggest(key, keys)}"


def _quoted(value: str) -> str:
    return "'" + value.replace("'", "\\'") + "'"
