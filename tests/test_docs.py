"""The Python examples in the docs run, and the links in and to them work."""

import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from helpers import environment
from report_folders import cells, job, rows, sweep

from chemoexp.report.report import Report

ROOT = Path(__file__).resolve().parents[1]
_NAMES_ITS_FILE = re.compile(r"# \S+\.py\b")


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """Those that GitHub gives to the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link and image that stays in the project."""
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page)))
    parts = [target.partition("#") for target in targets if "://" not in target]
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in parts]


MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [page for page in MANUAL if blocks(page)]


@pytest.fixture
def project(tmp_path):
    """A folder in which a few commands have run. FOLDER stands for one of them that recorded tracks."""
    with tarfile.open(ROOT / "tests/stored/format-1.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    shutil.copytree(tmp_path / "outputs/tracks", tmp_path / "FOLDER")
    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    return tmp_path


def test_the_examples_are_found():
    assert {"python.md", "plugins.md"} <= {page.name for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_examples_run_one_after_the_other(project, page):
    """A block whose first line names its file runs elsewhere, as on a cluster, and is only compiled."""
    for block in blocks(page):
        compile(block, page.name, "exec")
    script = "\n".join(block for block in blocks(page) if not _NAMES_ITS_FILE.match(block))
    (project / "page.py").write_text(script, "utf-8")
    command = [sys.executable, "page.py"]
    done = subprocess.run(command, cwd=project, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_example_of_a_study_draws_its_figure(tmp_path):
    [code] = [block for page in PAGES for block in blocks(page) if block.startswith("# chemoexp/studies/")]
    exec(code, study := {})
    jobs = [job({"cell.speed": speed}, cells(speed)) for speed in (1.0, 2.0)]
    study["sections"](Report.read(sweep(tmp_path / "sweep", jobs, {"speeds": [0, 1]}), tmp_path, plots=True))
    assert [float(row["fitness"]) for row in rows(tmp_path / "figures/speeds.csv")] == pytest.approx([1, 2])
    assert (tmp_path / "figures/speeds.png").exists()


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        f"{page.relative_to(ROOT)}: {path}#{anchor}"
        for page in [*MANUAL, ROOT / "examples/data/README.md", ROOT / "outputs/README.md"]
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_index_lists_every_page_and_some_page_shows_every_picture():
    index = ROOT / "docs/README.md"
    assert set(MANUAL[1:]) - {index} <= {path for path, _ in links(index)}
    assert set(ROOT.glob("docs/images/*")) <= {path for page in MANUAL for path, _ in links(page)}


def test_the_pages_that_the_source_names_exist():
    folders = ["benchmarks", "chemoexp", "conf", "docs", "examples", "plugins", "tests"]
    files = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    named = {
        (path, name)
        for path in files
        if path.suffix in {".py", ".yaml", ".md", ".html"} or path.name.endswith(".py.txt")
        for name in re.findall(r"\bdocs/[\w/-]+\.md", path.read_text("utf-8"))
    }
    assert named
    assert not {(path, name) for path, name in named if not (ROOT / name).exists()}
