"""A library that comes only with another may be dropped by it."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
# What may import more than the plain install brings.
EXTRAS = {"chemoexp/parallel/dask": {"dask", "distributed"}, "chemoexp/conformance": {"pytest"}}


def imported(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_imported_library_is_declared():
    declared = {re.match(r"[\w-]+", line)[0] for line in PROJECT["dependencies"]}
    provided = {
        name for name, found in packages_distributions().items() if declared & {*map(str.lower, found)}
    }
    known = {"chemoexp", "chemoexp_plugins", *sys.stdlib_module_names, *provided}
    assert "yaml" in known and "requests" not in known
    undeclared = [
        (file.name, name)
        for file in (*ROOT.glob("chemoexp/**/*.py"), *ROOT.glob("plugins/chemoexp_plugins/**/*.py"))
        for name in imported(file)
        if name not in known | EXTRAS.get(file.parent.relative_to(ROOT).as_posix(), set())
    ]
    assert undeclared == []
