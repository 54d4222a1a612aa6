import pytest

from remcompanion.book import chapters
from remcompanion.errors import InputError

NOTEBOOK = """\
# %%
before = 1

# %% tags=["hide-input", "parameters"]
# A remark.
sizes = [
    100,
    200,
]  # numbers of events
colour = "é # b"  # a reader's own
repeats = 2

# %% [markdown]
# after = 2
"""
PARAMETERS = chapters.read(NOTEBOOK)


def test_only_the_tagged_cell_is_read():
    assert PARAMETERS == {
        "sizes": ([100, 200], "numbers of events"),
        "colour": ("é # b", "a reader's own"),
        "repeats": (2, ""),
    }


@pytest.mark.parametrize("line", ["import os", "a = len('x')", "a = = 1"])
def test_anything_but_plain_values_is_refused(line):
    with pytest.raises(InputError, match="plain value"):
        chapters.read(f'# %% tags=["parameters"]\n{line}\n')


def test_a_default_spelled_otherwise_is_no_change():
    assert chapters.changed(PARAMETERS, {"sizes": "200, 100", "repeats": "3"}) == {"repeats": 3}


def test_a_readers_own_parameter_may_share_a_plain_name_with_ours():
    own = {"model": chapters.Parameter("glm", ""), "start": chapters.Parameter(1, "")}
    assert chapters.check(own, {"model": "gam", "start": "5"}) == {"model": "gam", "start": 5}
