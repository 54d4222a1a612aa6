import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import remcompanion as rc
from remcompanion.errors import InputError
from remcompanion.fitting import output


def save(folder, **files):
    writers = {
        getattr(output, name): lambda path, text=text: path.write_text(text) for name, text in files.items()
    }
    output.write_folder(folder, writers, {})


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_second_fit_replaces_the_first_and_nothing_else(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    save(tmp_path, COEFFICIENTS="first", POSTERIOR="draws")
    save(tmp_path, COEFFICIENTS="second")
    found = contents(tmp_path)
    assert json.loads(found.pop("settings.json"))["version"] == 1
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
        output.write_folder(tmp_path, {output.COEFFICIENTS: Path.touch, output.FOREST: fail}, {})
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
    with pytest.raises(PermissionError, match="coefficients.csv cannot be replaced"):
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
    (tmp_path / "settings.json").write_text('{"format": "remcompanion fit", "version": 2}')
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
