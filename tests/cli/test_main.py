import inspect

import pytest

import remcompanion as rc
from remcompanion import locations
from remcompanion.cli import main, make_parser


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (PermissionError(13, "Permission denied", "out"), 1, "error: out: Permission denied."),
        (ChildProcessError("a cell failed."), 1, "error: a cell failed."),
        (KeyboardInterrupt(), 130, "interrupted."),
    ],
)
def test_a_failure_is_a_line_and_a_status(monkeypatch, capsys, error, status, message):
    def fail(folder):
        raise error

    monkeypatch.setattr("remcompanion.book.site.copy_book", fail)
    assert main(["init", "anywhere"]) == status
    assert capsys.readouterr().err == f"remcompanion: {message}\n"


@pytest.mark.parametrize(
    "cause",
    [
        MemoryError(),
        RuntimeError("can't start new thread"),
        ImportError("a.so: failed to map segment from it"),
    ],
)
@pytest.mark.parametrize("is_wrapped", [False, True])
def test_a_lack_of_memory_is_named(monkeypatch, capsys, cause, is_wrapped):
    def fail(folder):
        if is_wrapped:
            raise ImportError("Install the library again.") from cause
        raise cause

    monkeypatch.setattr("remcompanion.book.site.copy_book", fail)
    assert main(["init", "anywhere"]) == 1
    assert "error: out of memory. Use fewer actors" in capsys.readouterr().err


@pytest.mark.parametrize("command", make_parser().commands)
def test_the_manual_has_every_command(command):
    manual = (locations.bundle() / "docs" / "command-line.md").read_text("utf-8")
    assert f"{{command-help}} {command}\n" in manual


@pytest.mark.parametrize(
    ("command", "function", "lacking"),
    [
        ("fit", rc.fit, {"events", "progress", "reading"}),
        ("fit", rc.read_events, {"events"}),
        ("fit", rc.Fit.save, {"self", "folder"}),
        ("study", rc.run_study, {"with_ebr"}),
    ],
)
def test_each_keyword_has_its_flag(command, function, lacking):
    words = make_parser().commands[command].format_help().split()
    keywords = inspect.signature(function).parameters
    assert {name for name in keywords if f"--{name.replace('_', '-')}" not in words} == lacking
