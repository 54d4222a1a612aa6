import sys

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.link.c.cmodule import GCC_compiler

from remcompanion.inference.pymc import drop_flag_if_refused, likelihood_term, sample_nuts
from remcompanion.inference.settings import Estimation
from tests.dense import dense_design, dense_likelihood
from tests.inference.sampling import likelihood_of


def test_the_operation_gives_the_dense_likelihood_and_gradient(random_history):
    history, terms, point = random_history(1), ["inertia", "same_team"], np.array([-3, 0.2, -0.5])
    beta = pt.dvector()
    doubled = 2 * likelihood_term(likelihood_of(history, terms), beta)
    ours = pytensor.function([beta], [doubled, pt.grad(doubled, beta)], mode="FAST_COMPILE")(point)
    expected = dense_likelihood(dense_design(history, terms), point)[:2]
    assert_allclose(np.hstack(ours), 2 * np.hstack(expected))


@pytest.mark.skipif(not pytensor.config.cxx, reason="needs a C++ compiler")
def test_only_a_flag_that_the_linker_refuses_is_dropped(monkeypatch):
    flags = ["-O2", "-lnowhere", "-lm"]  # Xcode 27 reads -ld64 as such a missing library
    monkeypatch.setattr(GCC_compiler, "compile_args", staticmethod(lambda march_flags=True: flags))
    drop_flag_if_refused("-lnowhere")
    drop_flag_if_refused("-lm")
    assert GCC_compiler.compile_args(march_flags=False) == ["-O2", "-lm"]


@pytest.mark.parametrize(
    ("progress", "terminal", "shown"), [(True, True, True), (True, False, False), (False, True, False)]
)
def test_pymcs_bar_shows_only_in_a_terminal(monkeypatch, progress, terminal, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(pm, "sample", lambda draws, **options: options["progressbar"])
    assert sample_nuts(pm.Model(), Estimation(sampler="nuts"), progress) is shown
