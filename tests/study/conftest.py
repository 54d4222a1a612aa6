import pytest

import remcompanion as rc


@pytest.fixture(scope="session")
def small_options():
    part = {"events": 300, "replicates": "1-6", "models": "mle,abr_ridge,abr_hs"}
    return {"protocol": "corrected", "n_actors": 14, "draws": 500, **part}


@pytest.fixture(scope="session")
def small_flags(small_options):
    """The same study, on the command line."""
    return ["study", *(f"--{name.replace('_', '-')}={value}" for name, value in small_options.items())]


@pytest.fixture(scope="session")
def small_folder(tmp_path_factory, small_options):
    folder = tmp_path_factory.mktemp("small")
    rc.run_study(**small_options, output=folder, jobs=1)
    return folder


@pytest.fixture(scope="session")
def small_study(small_folder):
    return rc.load_study(small_folder)


@pytest.fixture(scope="session")
def assert_is_small_study(small_study):
    def check(study):
        assert study.fits.drop(columns="seconds").equals(small_study.fits.drop(columns="seconds"))
        assert study.estimates.equals(small_study.estimates)
        assert study.predictions.equals(small_study.predictions)

    return check
