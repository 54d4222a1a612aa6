import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from remcompanion.analysis import estimate as estimation
from remcompanion.errors import InputError
from remcompanion.experiments.runner import LocalWorkers
from remcompanion.study import study as library
from remcompanion.study import study as store
from remcompanion.study.fits import make_plan, make_settings
from remcompanion.study.study import Store, fill_store
from remcompanion.study.tables import all_tables


def fill(folder, settings, units):
    made = Store(folder)
    with made.writing(settings):
        for unit in units:
            made.add(unit)
    return made


def test_results_do_not_depend_on_the_subset_or_its_order(
    tmp_path, small_settings, small_plan, assert_is_small_study
):
    part = make_plan(small_settings.protocol, None, [300], [5, 2], ["abr_hs"])
    for plan in (part, small_plan):
        fill_store(Store(tmp_path), small_settings, plan, LocalWorkers(1), "test")
    assert_is_small_study(Store(tmp_path).read())
    assert [run["fits"] for run in Store(tmp_path).runs] == [2, 16]


@pytest.mark.parametrize("files_written", range(4))
def test_a_kill_while_gathering_loses_nothing(
    tmp_path, monkeypatch, small_settings, small_units, assert_is_small_study, files_written
):
    fill(tmp_path, small_settings, small_units[:2]).gather()
    folder, replacing, written = fill(tmp_path, small_settings, small_units[2:]), Path.replace, []

    def dying(scratch, path):
        # A killed process undoes nothing either.
        if len(written) == files_written:
            raise KeyboardInterrupt
        written.append(path)
        return replacing(scratch, path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", dying)
        folder.gather()
    assert_is_small_study(folder.gather())
    assert len(pd.read_csv(tmp_path / "tables.csv")) == len(all_tables(folder.read()))
    assert not (tmp_path / "units").exists()


def test_what_a_killed_run_left_goes_even_if_no_fit_is_lacking(tmp_path, small_settings, small_units):
    folder = fill(tmp_path, small_settings, small_units[:1])
    folder.gather()
    before = set(tmp_path.rglob("*"))
    (tmp_path / "units").mkdir()
    for name in (".partial-0123456789ab.parquet", "units/.partial-0123456789ab.zip"):
        (tmp_path / name).touch()
    folder.gather()
    assert set(tmp_path.rglob("*")) == before


def test_a_locked_table_leaves_the_folder_as_it_was(tmp_path, small_settings, small_units, small_plan, lock):
    fill(tmp_path, small_settings, small_units[:1]).gather()
    folder = fill(tmp_path, small_settings, small_units[1:2])
    before = {path: path.read_bytes() for path in tmp_path.rglob("[!.]*.*")}
    lock(tmp_path / "tables.csv")
    with pytest.raises(InputError, match="tables.csv cannot be replaced"):
        folder.gather()
    with pytest.raises(InputError, match="tables.csv cannot be replaced"):
        fill_store(folder, small_settings, small_plan, LocalWorkers(1), "test", announce=pytest.fail)
    assert {path: path.read_bytes() for path in tmp_path.rglob("[!.]*.*")} == before


def test_other_settings_are_refused_with_the_difference_once_there_are_results(
    tmp_path, small_settings, small_units
):
    other = make_settings("paper", n_actors=14, draws=500, effects={"otp": 0.3})
    fill(tmp_path, other, [])
    fill(tmp_path, small_settings, small_units[:1])
    message = "protocol is corrected there, not paper; .*the effect of otp is 0 there, not 0.3"
    with pytest.raises(InputError, match=message):
        fill(tmp_path, other, [])


def test_a_folder_with_other_files_is_left_alone(tmp_path, small_settings):
    (tmp_path / "tables.csv").write_text("mine")
    with pytest.raises(InputError, match="not a study folder"):
        fill(tmp_path, small_settings, [])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_two_runs_cannot_share_a_folder(tmp_path, small_settings):
    with Store(tmp_path).writing(small_settings), pytest.raises(InputError, match="Another study is running"):
        fill(tmp_path, small_settings, [])


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "study.json").write_text(json.dumps({"format": store.FORMAT + 1}))
    with pytest.raises(InputError, match="Upgrade"):
        Store(tmp_path).read()


def test_a_damaged_unit_is_named(tmp_path, small_settings, small_units):
    folder = fill(tmp_path, small_settings, small_units[:1])
    (unit,) = (tmp_path / "units").iterdir()
    unit.write_bytes(unit.read_bytes()[:100])
    with pytest.raises(InputError, match=f"{unit.name} is missing or damaged. Delete it"):
        folder.read()


def test_a_failed_fit_is_recorded_and_the_run_goes_on(tmp_path, monkeypatch, small_settings, small_plan):
    sample = estimation.sample_abr

    def failing(design, mle, prior, sampling):
        if prior == "ridge" and sampling.seed[3] == 1:
            raise FloatingPointError("overflow")
        return sample(design, mle, prior, sampling)

    monkeypatch.setattr(estimation, "sample_abr", failing)
    results = fill_store(Store(tmp_path), small_settings, small_plan[:6], LocalWorkers(1), "test")
    assert results.failures[["replicate", "model", "error"]].values.tolist() == [[1, "abr_ridge", "overflow"]]
    assert results.estimates.groupby(["replicate", "model"]).ngroups == 5


def test_the_library_computes_only_what_is_lacking_and_elsewhere(
    tmp_path, monkeypatch, small_settings, small_plan, small_units, assert_is_small_study
):
    fill(tmp_path / "shipped" / "small", small_settings, small_units[:5]).gather()
    before = {path: path.read_bytes() for path in (tmp_path / "shipped" / "small").iterdir()}
    monkeypatch.setattr(library.locations, "results", lambda: tmp_path / "shipped")
    monkeypatch.setenv("REMCOMPANION_CACHE", str(tmp_path / "cache"))
    said = []

    def obtain(settings, plan):
        return library.stored_or_computed(settings, plan, LocalWorkers(1), "test", said.append)[0]

    for _ in range(2):
        assert_is_small_study(obtain(small_settings, small_plan))
    assert len(said) == 1 and said[0].startswith("Computing 3 of 3 fits. This takes about")
    assert {path: path.read_bytes() for path in (tmp_path / "shipped" / "small").iterdir()} == before
    reseeded = obtain(replace(small_settings, seed=2), small_plan[:3])
    assert len(said) == 2 and len(reseeded.fits) == 3
    monkeypatch.setattr(library.provenance, "identity", lambda: "mended code")
    obtain(small_settings, small_plan)
    assert len(said) == 3


def test_a_folder_in_format_1_opens_whole(tmp_path):
    """The fixture holds gathered results and a unit of a stopped run. It must never be made again."""
    shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "study")
    before = pd.read_csv(tmp_path / "study" / "tables.csv")
    results = Store(tmp_path / "study").read()
    assert results.keys == {("dependent", 300, n, model) for n in (1, 2) for model in ("mle", "abr_hs")}
    assert results.settings.scenario.n_actors == 14
    scored = all_tables(results.only(key for key in results.keys if key.replicate == 1))
    pd.testing.assert_frame_equal(scored, before)


def test_a_folder_in_format_2_opens_whole():
    """The fixture must never be made again."""
    store = Store(Path(__file__).parent / "format_2")
    results = store.read()
    assert not results.settings.ties_miss and results.fits["pareto_k"].count() == 1
    assert results.estimates["inclusion"].count() == len(results.settings.truth)
    pd.testing.assert_frame_equal(all_tables(results), pd.read_csv(store.folder / "tables.csv"))
