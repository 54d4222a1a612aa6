import pytest

from remcompanion.experiments import recipe


@pytest.fixture(autouse=True)
def tests_are_no_module_of_the_users(monkeypatch):
    """Or else each trial that a test defines would have every file of the tests parsed."""
    usual = recipe.own_module
    monkeypatch.setattr(recipe, "own_module", lambda name: {} if name == "tests" else usual(name))
