from remcompanion import locations
from remcompanion.cli import main


def test_commands_use_the_copy_from_inside_it(tmp_path, monkeypatch):
    copy = tmp_path / "mine"
    assert main(["init", str(copy)]) == 0
    assert {path.name for path in copy.iterdir()} == set(locations.BOOK_SOURCES)
    helpers = {path.name for path in (copy / "book" / "rembook").iterdir()}
    assert {"style.py", "scorecard"} <= helpers and not {"__init__.py", "page", "sphinx", "stored"} & helpers
    monkeypatch.chdir(copy / "notebooks")
    assert locations.book_sources() == copy
    monkeypatch.chdir(tmp_path)
    assert locations.book_sources() == locations.bundle()


def test_a_folder_in_use_is_refused(tmp_path, capsys):
    (tmp_path / "index.py").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "not an empty folder" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
