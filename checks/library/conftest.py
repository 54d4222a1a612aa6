"""The tests of the library that are too slow for `make test`, with the fixtures that they share with it."""

# ruff: noqa: F401
from tests.conftest import archived, reference_history, reference_table, written_history
from tests.inference.conftest import monte_carlo_distance
from tests.study.conftest import (
    assert_is_small_study,
    small_flags,
    small_folder,
    small_options,
    small_study,
)
from tests.study.spotify.conftest import spotify, stored
