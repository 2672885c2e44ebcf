"""Hydra's own flags, such as --help and --cfg."""

import argparse
import sys
from collections.abc import Sequence
from string import Template

import hydra
from omegaconf import OmegaConf

from chemoexp.cli.compose import CONF, Composer
from chemoexp.cli.load import with_loaded
from chemoexp.cli.overrides import parse
from chemoexp.discovery.registry import Registry
from chemoexp.files.config import GROUPS
from chemoexp.jobs.config import options

_OTHER_CONFIGS = ("--config", "-cd", "-cp", "-cn", "-s", "--s")


def hand_over(arguments: Sequence[str], registry: Registry) -> None:
    texts = [text for text in arguments if "=" in text and not text.startswith("-")]
    flags = [text for text in arguments if text not in texts]
    if flags in (["--help"], ["-h"]):
        print(_help(texts, registry))
        return
    if texts and not any(flag.startswith(_OTHER_CONFIGS) for flag in flags):
        # Composing here first applies `load`, and gives our own message for a misspelt key.
        with Composer.open(registry) as composer:
            typed = parse(texts)
            single = with_loaded(composer, [each for each in typed if not each.is_sweep_override()])
            composer.compose(single)
        swept = [each for each in typed if each.is_sweep_override()]
        arguments = [*(str(each.input_line) for each in (*single, *swept)), *flags]
    # Python 3.14 checks help strings, and Hydra 1.3 has one that is not a string.
    if hasattr(argparse.ArgumentParser, "_check_help"):
        setattr(argparse.ArgumentParser, "_check_help", lambda self, action: None)  # noqa: B010
    sys.argv = ["chemoexp", *arguments]
    hydra.main(str(CONF), "config", version_base="1.3")(lambda config: None)()


def _help(texts: list[str], registry: Registry) -> str:
    """Hydra's own page. Hydra takes over a second to list the groups, so they are listed here."""
    with Composer.open(registry) as composer:
        single = [each for each in parse(texts) if not each.is_sweep_override()]
        config = composer.compose(with_loaded(composer, single))
    groups = {group: sorted(options(group, registry)) for group in GROUPS}
    groups["experiment"] = sorted(file.stem for file in (CONF / "experiment").glob("*.yaml"))
    listed = "".join(f"{group}: {', '.join(names)}\n" for group, names in groups.items())
    template = Template(config.pop("hydra")["help"]["template"])
    return template.safe_substitute(APP_CONFIG_GROUPS=listed, CONFIG=OmegaConf.to_yaml(config))
