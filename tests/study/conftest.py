import pytest

from remcompanion.study.fits import combine, compute, make_plan, make_settings, units


@pytest.fixture(scope="session")
def small_settings():
    return make_settings("corrected", n_actors=14, draws=500)


@pytest.fixture(scope="session")
def small_plan(small_settings):
    return make_plan(small_settings.protocol, None, [300], range(1, 7), ["mle", "abr_ridge", "abr_hs"])


@pytest.fixture(scope="session")
def small_flags():
    """The same study, on the command line."""
    flags = "--protocol corrected --n-actors 14 --draws 500 --events 300 --replicates 1-6"
    return ["study", *flags.split(), "--models", "mle,abr_ridge,abr_hs"]


@pytest.fixture(scope="session")
def small_units(small_settings, small_plan):
    return [compute(small_settings, unit) for unit in units(small_plan)]


@pytest.fixture(scope="session")
def small_results(small_settings, small_units):
    return combine(small_settings, small_units)


@pytest.fixture(scope="session")
def assert_is_small_study(small_results):
    def check(results):
        assert results.keys == small_results.keys
        assert results.estimates.equals(small_results.estimates)
        assert results.predictions.equals(small_results.predictions)

    return check
