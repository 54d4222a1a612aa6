import inspect
import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

import remcompanion as rc
from remcompanion.analysis import output, plots
from remcompanion.errors import InputError

NAMES = {
    "COEFFICIENTS": "coefficients.csv",
    "FOREST": "forest.png",
    "POSTERIOR": "posterior.nc",
    "HIT_RATES": "hit_rates.csv",
}


@pytest.fixture(autouse=True)
def figures_as_text(monkeypatch):
    """A text stands in for a figure, but a fit's own is still drawn."""
    usual = plots.save

    def either(content, path):
        return usual(content, path) if inspect.ismethod(content) else content(path)

    monkeypatch.setattr(plots, "save", either)


def save(folder, **files):
    writers = {NAMES[name]: lambda path, text=text: path.write_text(text) for name, text in files.items()}
    output.write_folder(folder, writers, {})


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_second_fit_replaces_the_first_and_nothing_else(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    save(tmp_path, COEFFICIENTS="first", POSTERIOR="draws")
    save(tmp_path, COEFFICIENTS="second")
    found = contents(tmp_path)
    assert json.loads(found.pop("settings.json"))["version"] == 2
    assert found == {"notes.txt": "mine", "coefficients.csv": "second"}


@pytest.mark.parametrize("after_a_fit", [False, True])
@pytest.mark.parametrize("name", ["settings.json", "coefficients.csv", "posterior.nc"])
def test_a_users_own_file_is_never_replaced(name, after_a_fit, tmp_path):
    if after_a_fit:
        save(tmp_path, COEFFICIENTS="first")
    (tmp_path / name).write_text('{"mine": 1}')
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would be replaced"):
        save(tmp_path, COEFFICIENTS="second")
    assert contents(tmp_path) == before


def test_a_failed_write_changes_nothing(tmp_path):
    def fail(path):
        path.write_text("half")
        raise OSError("No space left on device")

    save(tmp_path, COEFFICIENTS="first", POSTERIOR="draws")
    before = contents(tmp_path)
    with pytest.raises(OSError, match="No space"):
        output.write_folder(tmp_path, {"coefficients.csv": Path.touch, "forest.png": fail}, {})
    assert contents(tmp_path) == before


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("name", ["settings.json", "coefficients.csv", "forest.png", "posterior.nc"])
def test_a_locked_file_changes_nothing(name, late, tmp_path, lock):
    save(tmp_path, COEFFICIENTS="first", FOREST="first", POSTERIOR="draws")
    before = contents(tmp_path)
    lock(tmp_path / name, late)
    with pytest.raises(InputError, match=f"{name} cannot be replaced.*Excel.*Close it"):
        save(tmp_path, HIT_RATES="new", COEFFICIENTS="second", FOREST="second")
    assert contents(tmp_path) == before


def test_a_locked_file_is_found_before_the_fit(tmp_path, lock):
    save(tmp_path, COEFFICIENTS="first")
    lock(tmp_path / "coefficients.csv")
    with pytest.raises(InputError, match="coefficients.csv cannot be replaced"):
        output.check_folder(tmp_path)


@pytest.mark.parametrize("has_links", [False, True])
@pytest.mark.parametrize("renames", [1, 2, 3])
def test_ctrl_c_between_renames_changes_nothing(renames, has_links, tmp_path, monkeypatch):
    def interrupted(*names):
        usual(*names)
        done.append(names)
        if len(done) == renames:
            raise KeyboardInterrupt

    def no_link(*_):
        raise PermissionError

    save(tmp_path, COEFFICIENTS="first", POSTERIOR="draws")
    before, usual, done = contents(tmp_path), os.replace, []
    monkeypatch.setattr(os, "replace", interrupted)
    monkeypatch.setattr(os, "link", os.link if has_links else no_link)
    with pytest.raises(KeyboardInterrupt):
        save(tmp_path, FOREST="new", COEFFICIENTS="second")
    assert contents(tmp_path) == before


def test_a_save_that_was_cut_short_can_be_repeated(tmp_path):
    save(tmp_path, COEFFICIENTS="first")
    save(tmp_path, COEFFICIENTS="second")
    (tmp_path / "coefficients.csv").write_text("first")
    save(tmp_path, COEFFICIENTS="third")
    assert contents(tmp_path)["coefficients.csv"] == "third"


def test_a_later_releases_folder_is_left_alone(tmp_path):
    (tmp_path / "settings.json").write_text('{"format": "remcompanion fit", "version": 3}')
    with pytest.raises(InputError, match="later release"):
        save(tmp_path, COEFFICIENTS="new")


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "results").touch()
    with pytest.raises(InputError, match="is a file"):
        save(tmp_path / "results" / "fit", COEFFICIENTS="new")


def test_a_folder_in_format_1_is_repeated_from_its_settings_and_replaced(tmp_path, reference_table):
    """Release cc717ee wrote the fixture. It must never be made again."""
    folder = shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "fit")
    before = {name: pd.read_csv(folder / name) for name in ("coefficients.csv", "hit_rates.csv")}
    settings = json.loads((folder / "settings.json").read_text())["settings"]
    holdout = settings.pop("holdout")
    model = rc.fit(reference_table("medium_events"), reference_table("medium_actors"), **settings)
    model.save(folder, holdout=holdout)
    again = (
        pd.read_csv(folder / "coefficients.csv"),
        model.hit_rates(holdout=holdout, ties="miss").reset_index(),
    )
    for new, old in zip(again, before.values(), strict=True):
        pd.testing.assert_frame_equal(new[old.columns], old)


def test_a_folder_in_format_2_is_repeated_from_its_settings_and_replaced(tmp_path, reference_table):
    """The fixture must never be made again."""
    folder = shutil.copytree(Path(__file__).parent / "format_2", tmp_path / "fit")
    before = pd.read_csv(folder / "coefficients.csv")
    settings = json.loads((folder / "settings.json").read_text())["settings"]
    assert before["term"].tolist() == ["baseline", *settings["terms"]] and settings.pop("holdout") is None
    rc.fit(reference_table("medium_events"), reference_table("medium_actors"), **settings).save(folder)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "coefficients.csv")[before.columns], before)


def test_two_fits_into_one_folder_take_turns(tmp_path):
    begun, second_is_done = threading.Event(), threading.Event()

    def slowly(path):
        path.write_text("first")
        begun.set()
        second_is_done.wait(1)  # which it can be only if it does not wait its turn

    first = threading.Thread(target=output.write_folder, args=(tmp_path, {"posterior.nc": slowly}, {}))
    first.start()
    begun.wait()
    save(tmp_path, COEFFICIENTS="second")
    second_is_done.set()
    first.join()
    found = contents(tmp_path)
    assert list(json.loads(found.pop("settings.json"))["files"]) == ["coefficients.csv"]
    assert found == {"coefficients.csv": "second"}


def test_what_a_killed_save_left_goes_with_the_next(tmp_path):
    killed = "import os, sys, pathlib; from remcompanion.analysis.output import write_folder; "
    killed += (
        "write_folder(pathlib.Path(sys.argv[1]), {'a': pathlib.Path.touch, 'b': lambda _: os._exit(9)}, {})"
    )
    assert subprocess.run([sys.executable, "-c", killed, tmp_path]).returncode == 9 and contents(tmp_path)
    (tmp_path / ".partial-notes").write_text("mine")
    save(tmp_path, COEFFICIENTS="next")
    assert set(contents(tmp_path)) == {".partial-notes", "coefficients.csv", "settings.json"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot limit the size of files")
def test_a_full_disk_costs_neither_the_table_nor_the_earlier_files(tmp_path):
    """A limit on a file's size stands in for the disk. Only the posterior is that large."""
    save(tmp_path, COEFFICIENTS="first")
    before = contents(tmp_path)
    limited = "import resource, sys; from remcompanion.cli import main; "
    limited += "resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000)); sys.exit(main())"
    arguments = [
        "fit",
        rc.datasets.OFFICE_FILES[0],
        "--terms",
        "psABBA",
        "--draws",
        "40000",
        "--output",
        tmp_path,
    ]
    done = subprocess.run([sys.executable, "-c", limited, *arguments], capture_output=True, text=True)
    assert done.returncode == 1 and "psABBA" in done.stdout
    assert "Make room" in done.stderr and "Traceback" not in done.stderr
    assert contents(tmp_path) == before
