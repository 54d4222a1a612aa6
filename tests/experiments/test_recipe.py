import linecache
import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest

import remcompanion as rc
from remcompanion.experiments.recipe import Recipe

CELL = """
import pandas as pd
effects, unused = {"psABBA": 2}, 1
table = pd.DataFrame({"age": [0.3, 2.0]})
def helper(x, power=2):
    return x ** power if x < 9 else helper(x - 1)
def trial(world, events, seed):
    return [helper(size) for size in effects.values()], table
"""


def recipe(source, has_source=True):
    name, namespace = f"<cell {hash(source)} {has_source}>", {}
    if has_source:
        linecache.cache[name] = (len(source), None, source.splitlines(True), name)
    exec(compile(source, name, "exec"), namespace)
    return Recipe.of(namespace["trial"])


@pytest.mark.parametrize("has_source", [True, False])
@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ('"psABBA": 2', '"psABBA": 2.1', "effects"),
        ("0.3", "0.31", "table"),
        ("x ** power", "x * power", "helper"),
        ("power=2", "power=3", "helper"),
        ("helper(size)", "helper(size + 1)", "the trial"),
    ],
)
def test_a_change_to_anything_that_the_trial_reads_is_named(old, new, part, has_source):
    changed = recipe(CELL.replace(old, new), has_source)
    assert recipe(CELL, has_source).differences(changed) == [f"{part} differs"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("}, 1", "}, 5"),
        ("seed):\n", 'seed):  # a comment\n    """A docstring."""\n\n'),
        ('"psABBA": 2', '"psABBA": 2.0'),
        ("0.3", "0.1 + 0.2"),
    ],
)
def test_what_cannot_change_a_result_keeps_the_recipe(old, new):
    assert old in CELL
    assert recipe(CELL.replace(old, new)) == recipe(CELL)


def test_a_closure_counts():
    def making(size):
        return lambda world, events, seed: size

    assert Recipe.of(making(1)) == Recipe.of(making(1)) != Recipe.of(making(2))


def test_a_value_that_no_worker_could_get_is_named():
    guard = threading.Lock()
    with pytest.raises(rc.InputError, match="reads guard"):
        Recipe.of(lambda world, events, seed: guard)


@pytest.mark.parametrize(
    "holding",
    [
        lambda data: data,
        lambda data: SimpleNamespace(data=data),
        lambda data: rc.fit(data, terms=[], method="mle"),
    ],
)
def test_events_count_by_their_values_and_not_by_their_notes(holding):
    def of(data):
        held = holding(data)
        return Recipe.of(lambda world, events, seed: held)

    office = rc.datasets.office()
    assert of(office) == of(replace(office, notes=("Other words.",), source="elsewhere.csv"))
    for option in ({"risk_set": "active"}, {"start": "2024-01-10"}, {"time_unit": "hours"}):
        assert of(office) != of(rc.read_events(*rc.datasets.OFFICE_FILES, **option))
