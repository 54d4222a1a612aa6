import numpy as np
import pytensor
import pytensor.tensor as pt
from numpy.testing import assert_allclose

from remcompanion.inference.pymc_models import likelihood_term
from remcompanion.model.dense import dense_design, dense_likelihood
from remcompanion.model.design import Design


def test_the_operation_gives_the_dense_likelihood_and_gradient(random_history):
    history, terms, point = random_history(1), ["inertia", "same_team"], np.array([-3, 0.2, -0.5])
    beta = pt.dvector()
    doubled = 2 * likelihood_term(Design(history, terms), beta)
    ours = pytensor.function([beta], [doubled, pt.grad(doubled, beta)], mode="FAST_COMPILE")(point)
    expected = dense_likelihood(dense_design(history, terms), point)[:2]
    assert_allclose(np.hstack(ours), 2 * np.hstack(expected))
