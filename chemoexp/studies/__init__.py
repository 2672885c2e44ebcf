"""A preset's own figures and sections.

A preset with `study: NAME` gets the sections that `sections(report)` in this package's module NAME returns.
If that has `answer(report)` too, its text opens the page.
"""

import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType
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
    return [section for study in _studies(report) for section in study.sections(report)]


def opening(report: "Report") -> str:
    """The answer of a report's studies, or else the general one."""
    from chemoexp.report.answer import answer

    own = [study.answer(report) for study in _studies(report) if hasattr(study, "answer")]
    return " ".join(filter(None, own)) or answer(report.runs)


def _studies(report: "Report") -> Iterator[ModuleType]:
    """Presets that ran together have their studies joined by commas."""
    for name in filter(None, str(report.experiment.get("study") or "").split(",")):
        require_study(name)
        yield importlib.import_module(f"{__name__}.{name}")
