"""What the terminal says while jobs run."""

import threading
import warnings
from types import SimpleNamespace

import pytest

from chemoexp.cli import terminal
from chemoexp.plots.style import figure
from chemoexp.tracking.tracker import THREAD

PLAN = SimpleNamespace(jobs=[None], todo=[None])


def test_progress_says_the_time_spent_and_promises_none(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=iter([0, 1, 20, 300, 312]).__next__)
    monkeypatch.setattr(terminal, "time", clock)
    with terminal.Terminal(PLAN) as shown:
        shown.progress(None, "replicate 0", 1, 100, "generation 1")
        shown.progress(None, "replicate 0", 99, 100, "generation 99")
        shown.progress(None, "cells", 0, 200)
        shown.progress(None, "cells", 50, 200)
    assert capsys.readouterr().out.splitlines() == [
        "replicate 0: generation 99, 20 s so far",
        "cells: 50 of 200, 5.2 min so far",
    ]


def test_letters_that_the_font_lacks_are_one_plain_warning(tmp_path, capsys):
    with terminal.Terminal(PLAN), figure(tmp_path / "picture.png", (1, 1)) as drawn:
        drawn.text(0, 0, "時間 (秒)")
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Warning: The pictures' font lacks some letters")


def test_a_plugins_warning_is_shown_and_those_of_mlflows_libraries_are_not():
    with pytest.warns(UserWarning) as caught, terminal.Terminal(PLAN):
        for name in (THREAD, "cells"):
            thread = threading.Thread(target=warnings.warn, args=[name], name=name)
            thread.start()
            thread.join()
    assert [str(each.message) for each in caught] == ["cells"]
