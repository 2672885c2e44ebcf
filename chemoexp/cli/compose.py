"""Hydra composes: from the plugins, the YAML files and a job's overrides to one plain config."""

import copy
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import hydra
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override, OverrideType
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from chemoexp.base.errors import ConfigError, suggest
from chemoexp.cli.overrides import assign, key_of
from chemoexp.discovery.registry import Registry
from chemoexp.files.config import GROUPS, Config
from chemoexp.jobs.config import base_config, find_option, options

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries conf/ inside the package; a checkout has it one folder up.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def register(registry: Registry) -> None:
    """Make every option's settings and defaults known to Hydra.

    A built-in option is a file in conf/, which starts from `class/GROUP/NAME`. Any other needs no file.
    """
    store = ConfigStore.instance()
    store.store("base", base_config())
    for group in GROUPS:
        for name, option in options(group, registry).items():
            has_file = (CONF / group / f"{name}.yaml").is_file()
            store.store(name, {"name": name, **option.defaults()}, f"class/{group}" if has_file else group)


def _replacements(registry: Registry, folders: Sequence[Path]) -> dict[str, str]:
    """The files that take the place of built-in options' own: a user's file or plugin of the same name."""
    found = {}
    for group, plugins in registry.plugins.items():
        for name in plugins:
            file = f"{group}/{name}.yaml"
            own = [folder / file for folder in folders if (folder / file).is_file()]
            if (CONF / file).is_file() and (own or not plugins[name][0].built_in):
                with _explained():
                    content = OmegaConf.load(own[0]) if own else OmegaConf.create()
                    start = {"defaults": [f"/class/{group}/{name}@_here_", "_self_"]}
                    found[file] = OmegaConf.to_yaml(OmegaConf.merge(start, content))
    return found


class Composer:
    """Hydra is asked once per choice of options. Plain values are set here, which is far quicker."""

    def __init__(self, registry: Registry, config_name: str, folders: Sequence[Path], first: Path) -> None:
        """`folders` are searched after the root config's own, and `first` before it."""
        self.registry, self._config_name = registry, config_name
        self.loader = GlobalHydra.instance().config_loader()
        search_path = self.loader.get_search_path()
        search_path.prepend("replacements", f"file://{first}")
        for folder in folders:
            search_path.prepend("command-line", f"file://{folder}", SearchPathQuery("schema"))
        self.loader.repository.initialize_sources(search_path)  # type: ignore[attr-defined]
        self._composed: dict[tuple[str, ...], Config] = {}
        self._groups: dict[str, list[str]] = {}

    @classmethod
    @contextmanager
    def open(
        cls,
        registry: Registry,
        config_name: str = "config",
        config_dir: str | None = None,
        config_path: str | None = None,
    ) -> Iterator["Composer"]:
        if config_dir and not Path(config_dir).is_dir():
            raise ConfigError(f"--config-dir {config_dir}: there is no such folder.")
        own = [Path(folder).resolve() for folder in (config_path, config_dir) if folder]
        root, *others = [*own, CONF] if config_path else [CONF, *own]
        with (
            tempfile.TemporaryDirectory(prefix="chemoexp-") as first,
            hydra.initialize_config_dir(str(root), "chemoexp", version_base="1.3"),
        ):
            for file, text in _replacements(registry, own).items():
                Path(first, file).parent.mkdir(exist_ok=True)
                Path(first, file).write_text(text, "utf-8")
            yield cls(registry, config_name, others, Path(first))

    def is_plain(self, override: Override) -> bool:
        """Whether it sets a value that exists, and neither picks an option nor is Hydra's."""
        key = key_of(override)
        is_group = key in (*GROUPS, "experiment") or ("." not in key and bool(self._choices(key)))
        return override.type == OverrideType.CHANGE and not (is_group or key.startswith(("hydra.", "hydra/")))

    def skeleton(self, overrides: Sequence[Override]) -> Config:
        """The config with all but the plain overrides applied, unresolved, and with Hydra's own node."""
        chosen = [override for override in overrides if not self.is_plain(override)]
        lines = tuple(str(override.input_line) for override in chosen)
        if lines not in self._composed:
            for override in chosen:
                self._check_choice(override)
            with _explained():
                config = hydra.compose(self._config_name, list(lines), return_hydra_config=True)
            self._composed[lines] = cast(Config, OmegaConf.to_container(config))
        composed = self._composed[lines]
        return {key: value if key == "hydra" else copy.deepcopy(value) for key, value in composed.items()}

    def compose(self, overrides: Sequence[Override]) -> Config:
        config = self.skeleton(overrides)
        for override in filter(self.is_plain, overrides):
            assign(config, key_of(override), override.value())
        return config

    def _choices(self, group: str) -> list[str]:
        if group not in self._groups:
            self._groups[group] = list(self.loader.get_group_options(group))
        return self._groups[group]

    def _check_choice(self, override: Override) -> None:
        group, name = key_of(override), override.value()
        if group in (*GROUPS, "experiment") and name is not None and not override.is_delete():
            known = self._choices(group)
            if group in GROUPS and (name not in known or name in options(group, self.registry)):
                find_option(group, str(name), self.registry)
            if name not in known:
                raise ConfigError(f"{group}={name} is not an option. {suggest(str(name), known)}")


def resolve(config: Config, key: str, job: dict[str, Any] | None = None) -> Any:
    """The value under a top-level or dotted key, with its interpolations filled in."""
    value: Any = config
    for part in key.split("."):
        value = value[part]
    if "${" not in repr(value):
        return value
    node = {name: config["hydra"][name] for name in ("run", "sweep", "runtime")}
    node["job"] = config["hydra"]["job"] | (job or {})
    with _explained():
        found = OmegaConf.select(OmegaConf.create(config | {"hydra": node}), key, throw_on_missing=True)
        return OmegaConf.to_container(found, resolve=True) if OmegaConf.is_config(found) else found


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
        raise ConfigError(str(error).split("\nConfig search path")[0].strip()) from None
