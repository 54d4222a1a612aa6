import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import remcompanion as rc
from remcompanion import locations, system
from remcompanion.analysis.estimate import Estimate
from remcompanion.experiments.folder import FORMAT, Folder
from remcompanion.study.fits import STUDY


@pytest.fixture
def run(tmp_path, small_options):
    return lambda **changes: rc.run_study(**small_options | {"output": tmp_path, "jobs": 1} | changes)


@pytest.fixture
def leave(tmp_path, small_folder):
    """Leave finished units in the folder, as a run does that is stopped."""
    whole, folder = Folder(small_folder, STUDY), Folder(tmp_path, STUDY)

    def add(*replicates):
        with folder.claimed(whole.settings, wait=False):
            for number in replicates:
                folder.add({name: rows[rows["replicate"] == number] for name, rows in whole.read().items()})

    return add


def test_results_do_not_depend_on_the_subset_or_its_order(run, assert_is_small_study):
    run(replicates=[5, 2], models="abr_hs")
    assert_is_small_study(study := run())
    assert [each["fits"] for each in study.runs] == [2, 16]


@pytest.mark.parametrize("files_written", range(4))
def test_a_kill_while_gathering_loses_nothing(
    tmp_path, monkeypatch, run, leave, assert_is_small_study, files_written
):
    leave(1, 2)
    run(replicates="1-2")
    leave(3, 4, 5, 6)
    replacing, written = Path.replace, []

    def dying(scratch, path):
        # A killed process undoes nothing either.
        if len(written) == files_written:
            raise KeyboardInterrupt
        written.append(path)
        return replacing(scratch, path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", dying)
        run()
    assert_is_small_study(study := run())
    assert study.runs == []
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "tables.csv"), study.tables())
    assert not (tmp_path / "units").exists()


def test_what_a_killed_run_left_goes_even_if_no_fit_is_lacking(tmp_path, run):
    run(replicates=1)
    before = set(tmp_path.rglob("*"))
    (tmp_path / "units").mkdir()
    for name in (".partial-0123456789ab.parquet", "units/.partial-0123456789ab.zip"):
        (tmp_path / name).touch()
    run(replicates=1)
    assert set(tmp_path.rglob("*")) == before


def test_a_locked_table_leaves_the_folder_as_it_was(tmp_path, run, leave, lock):
    run(replicates=1)
    leave(2)
    before = {path: path.read_bytes() for path in tmp_path.rglob("[!.]*.*")}
    lock(tmp_path / "tables.csv")
    for replicates in ("1-2", "1-6"):
        with pytest.raises(rc.InputError, match="tables.csv cannot be replaced"):
            run(replicates=replicates)
    assert {path: path.read_bytes() for path in tmp_path.rglob("[!.]*.*")} == before


def test_other_settings_are_refused_with_the_difference_once_there_are_results(tmp_path, run, leave):
    shutil.copy(locations.results() / "paper" / "study.json", tmp_path)
    leave(1)
    message = "protocol is corrected there, not paper; .*the effect of otp is 0 there, not 0.3"
    with pytest.raises(rc.InputError, match=message):
        run(protocol="paper", effects={"otp": 0.3}, events=20)


def test_a_folder_with_other_files_is_left_alone(tmp_path, run):
    (tmp_path / "tables.csv").write_text("mine")
    with pytest.raises(rc.InputError, match="no study folder, and holds tables.csv"):
        run()
    with pytest.raises(rc.InputError, match="is a file"):
        run(output=tmp_path / "tables.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_two_runs_cannot_share_a_folder(tmp_path, run, small_folder):
    claim = Folder(tmp_path, STUDY).claimed(Folder(small_folder, STUDY).settings, wait=False)
    with claim, pytest.raises(rc.InputError, match="Another study is running"):
        run()


@pytest.mark.parametrize(
    ("manifest", "message"), [({"format": FORMAT + 1}, "Upgrade"), ({"format": 2}, "missing or damaged")]
)
def test_a_manifest_that_cannot_be_read_is_left_alone(tmp_path, run, manifest, message):
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    for call in (run, lambda: rc.load_study(tmp_path)):
        with pytest.raises(rc.InputError, match=message):
            call()


def test_a_damaged_unit_is_named(tmp_path, leave):
    leave(1)
    (unit,) = (tmp_path / "units").iterdir()
    unit.write_bytes(unit.read_bytes()[:100])
    with pytest.raises(rc.InputError, match=f"{unit.name} is missing or damaged. Delete it"):
        rc.load_study(tmp_path)


def test_a_failed_fit_is_recorded_and_the_run_goes_on(monkeypatch, run):
    sample = Estimate._sample

    def failing(fitted, *arguments):
        if fitted.how.prior == "ridge" and fitted.how.seed[3] == 1:
            raise FloatingPointError("overflow")
        return sample(fitted, *arguments)

    monkeypatch.setattr(Estimate, "_sample", failing)
    with pytest.warns(rc.FitWarning, match="Failed fits: 1"):
        study = run(replicates="1-2")
    failures = study.fits.query("error != ''")
    assert failures[["replicate", "model", "error"]].values.tolist() == [[1, "abr_ridge", "overflow"]]
    assert study.estimates.groupby(["replicate", "model"]).ngroups == 5


def test_a_folder_of_dropped_replicates_has_an_empty_table(tmp_path):
    rc.run_study(designs="dependent", events=100, replicates=11, models="mle", output=tmp_path)
    assert pd.read_csv(tmp_path / "tables.csv").shape == (0, 8)


def test_only_what_the_shipped_results_lack_is_computed_and_elsewhere(
    tmp_path, tmp_path_factory, monkeypatch, capsys, run, leave, assert_is_small_study
):
    leave(1, 2, 3, 4, 5)
    run(replicates="1-5")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(locations, "results", lambda: tmp_path)
    monkeypatch.setenv("REMCOMPANION_CACHE", str(tmp_path_factory.mktemp("cache")))
    for _ in range(2):
        assert_is_small_study(run(output=None))
    (said,) = capsys.readouterr().out.splitlines()
    assert said.startswith("Computing 3 fits. This takes about")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert len(run(output=None, seed=2, replicates=1).fits) == 3
    assert "Computing 3 fits" in capsys.readouterr().out
    monkeypatch.setattr(system, "identity", lambda: "mended code")
    run(output=None)
    assert "Computing 3 fits" in capsys.readouterr().out


def test_a_folder_in_format_1_opens_whole():
    """The fixture holds gathered results and a unit of a stopped run. It must never be made again."""
    study = rc.load_study(folder := Path(__file__).parent / "format_1")
    assert study.fits[["replicate", "model"]].values.tolist() == [
        [n, model] for n in (1, 2) for model in ("mle", "abr_hs")
    ]
    assert study.settings["n_actors"] == 14
    pd.testing.assert_frame_equal(study.subset(replicates=1).tables(), pd.read_csv(folder / "tables.csv"))


def test_a_folder_in_format_2_opens_whole():
    """The fixture must never be made again."""
    study = rc.load_study(folder := Path(__file__).parent / "format_2")
    assert not Folder(folder, STUDY).settings.ties_miss and study.fits["pareto_k"].count() == 1
    assert study.estimates["inclusion"].count() == len(study.terms)
    pd.testing.assert_frame_equal(study.tables(), pd.read_csv(folder / "tables.csv"))
