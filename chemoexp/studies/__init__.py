"""A preset's own figures and sections.

A preset with `study: NAME` gets the sections that `sections(report)` in this package's module NAME returns.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING

from chemoexp.base.errors import ConfigError, suggest

if TYPE_CHECKING:
    from chemoexp.report.blocks import Section
    from chemoexp.report.report import Report


def require_study(name: str) -> None:
    known = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    if name not in known:
        raise ConfigError(f"experiment.study={name} is not a study. {suggest(name, known)}")


def study_sections(report: "Report") -> list["Section"]:
    """Presets that ran together have their studies joined by commas."""
    sections = []
    for name in filter(None, str(report.experiment.get("study") or "").split(",")):
        require_study(name)
        sections += importlib.import_module(f"{__name__}.{name}").sections(report)
    return sections
