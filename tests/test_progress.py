import io
import sys
import time
from types import SimpleNamespace

import pytest

from remcompanion import system
from remcompanion.system import Progress


class Stream(io.StringIO):
    is_terminal = False

    def isatty(self):
        return self.is_terminal


@pytest.mark.parametrize("is_terminal", [False, True])
def test_only_a_terminal_gets_a_bar(is_terminal, monkeypatch):
    for name in ("TERM", "TQDM_DISABLE", system.STYLE):
        monkeypatch.delenv(name, raising=False)
    for name in ("_SECONDS_BETWEEN_LOOKS", "_FIRST_LINE_SECONDS"):
        monkeypatch.setattr(system, name, 0.01)
    monkeypatch.setitem(system._BAR_MANNER, "delay", 0.01)
    monkeypatch.setattr(sys, "stderr", stream := Stream())
    stream.is_terminal, deadline = is_terminal, time.monotonic() + 30
    with Progress("Work", 4) as work:
        work.advance(1, "1/4 fits")
        while "25%" not in stream.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert "1/4 fits" in stream.getvalue()
    assert ("\r" in stream.getvalue()) == is_terminal
    assert stream.getvalue().endswith(" left.\n") != is_terminal


@pytest.mark.parametrize("is_counted", [False, True])
@pytest.mark.parametrize(("seconds", "fewest", "most"), [(9, 0, 0), (60, 2, 6), (86_400, 8, 14)])
def test_a_log_gets_a_few_lines_however_long_the_work(seconds, fewest, most, is_counted, monkeypatch, capsys):
    def wait(gap):
        gaps.append(gap)
        work.advance(gap)
        return sum(gaps) >= seconds

    monkeypatch.setenv(system.STYLE, "lines")
    monkeypatch.setattr(system, "time", SimpleNamespace(monotonic=lambda: sum(gaps)))
    work, gaps = Progress("Work", seconds if is_counted else None), []
    work.began, work.ended = 0, SimpleNamespace(wait=wait)
    work.run()
    assert fewest <= capsys.readouterr().err.count("\n") <= most
