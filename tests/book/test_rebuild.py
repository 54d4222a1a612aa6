"""What a second build does again. papermill and Jupyter Book are replaced by a list of their calls."""

import pytest
from nbformat.v4 import new_notebook

from remcompanion import locations
from remcompanion.book import build as building
from remcompanion.datasets import RemoteFiles

EVERYTHING = {"index", "demo", "pages"}


@pytest.fixture
def rebuild(root, tmp_path, monkeypatch):
    """A function that builds, and returns what it had to do. The first build is done."""
    done = set()

    def execute(chapter, settings, stop):
        done.add(chapter.name)
        return new_notebook(metadata={"remcompanion": {"seconds": 1.0, "peak_mb": 100}})

    def render(scratch, pages):
        done.add("pages")
        return {"index.html": b""}, []

    def again(parameters=""):
        done.clear()
        (tmp_path / "parameters.yml").write_text(parameters)
        building.build(root, tmp_path / "out", tmp_path / "parameters.yml")
        return done

    monkeypatch.setattr(building, "execute", execute)
    monkeypatch.setattr(building, "_render", render)
    monkeypatch.setattr(building, "distributions", list)
    monkeypatch.setattr(locations, "PACKAGE", tmp_path / "package")
    (tmp_path / "package" / "_bundle" / "data").mkdir(parents=True)
    assert again() == EVERYTHING
    return again


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def test_nothing_changed(rebuild, root, capsys):
    (root / "index.py").touch()
    assert rebuild("threshold: 0.10\nreplicates: [1, 2, 3]") == set()
    assert "no Binder button. Set REMCOMPANION_REPOSITORY" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("source/notebooks/demo.py", {"demo", "pages"}),
        ("source/book/references.md", {"pages"}),
        ("source/book/rembook/style.py", EVERYTHING),
        ("package/module.py", EVERYTHING),
        ("package/_bundle/data/results.csv", EVERYTHING),
    ],
)
def test_a_file_changed(rebuild, tmp_path, path, expected):
    append(tmp_path / path, "# more\n")
    assert rebuild() == expected
    assert rebuild() == set()


def test_a_parameter_changed(rebuild):
    assert rebuild("threshold: 0.2") == {"demo", "pages"}
    assert rebuild("threshold: 0.2\nseed: 2") == EVERYTHING


def test_the_file_that_a_parameter_names_changed(rebuild, root):
    append(root / "mine.csv", "1,a,b\n")
    rebuild("events_file: mine.csv")
    append(root / "mine.csv", "2,b,a\n")
    assert rebuild("events_file: mine.csv") == {"demo", "pages"}


def test_the_spotify_files_arrived(rebuild, root, monkeypatch):
    append(root / "notebooks" / "demo.py", "# Spotify\n")
    monkeypatch.setattr(RemoteFiles, "available", lambda _: False)
    rebuild()
    monkeypatch.setattr(RemoteFiles, "available", lambda _: True)
    assert rebuild() == {"demo", "pages"}


def test_output_was_lost_or_damaged(rebuild, tmp_path):
    (tmp_path / "out" / "html" / "index.html").unlink()
    assert rebuild() == {"pages"}
    append(tmp_path / "out" / "notebooks" / "demo.ipynb", "}")
    assert rebuild() == {"demo"}
