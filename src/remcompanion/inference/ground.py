"""The directions in which `moves.py` goes. They affect the speed alone.

β, the random effects and their SDs hold each other in place: an effect can make up for a term such as `send_age`, and
a pair's for its sender's. So whatever moves, the others give way, as far as they would under a normal posterior.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from remcompanion.inference.cells import Cells
from remcompanion.inference.curvature import Curvature
from remcompanion.inference.scales import augmented
from remcompanion.inference.surrogate import Surrogate

_SLIGHT = 0.1  # a share by which an effect gives way that is not worth its cost
_WIDTH = 6  # of an SD's slice, in its standard deviations


class Ground(NamedTuple):
    """What the moves work on. A tuple is a sparse matrix, by rows."""

    within: Surrogate  # the part that is of β alone
    held: np.ndarray  # the effects that have events
    shear: np.ndarray  # [term, held effect] how far the effect gives way to the term
    x: np.ndarray  # [term, cell] what is then left of x̄, followed by the rows of `within`
    base: np.ndarray  # [cell]
    design: tuple  # [cell, effect]
    counts: np.ndarray  # [effect]
    term_of: np.ndarray  # [effect]
    directions: tuple  # [direction, effect] first one for each effect
    moved: tuple  # [direction, cell]
    bends: np.ndarray  # [direction] the likelihood's curvature
    information: np.ndarray  # [effect] about it, from all but its own prior
    widths: np.ndarray  # [random term] of the slice that its SD is drawn from
    ridges: np.ndarray  # [random term] a Gaussian whose peak is how β follows the SD
    follows: np.ndarray  # [random term, effect] how far the effect then gives way to the SD itself


def ground_of(cells: Cells, within: Surrogate, x: np.ndarray, sds: np.ndarray, pilot: tuple) -> Ground:
    """`x` is the cells' in the coordinates of `within`. The `pilot` has some draws of the effects and of the rates."""
    design, rates, size = cells.design, cells.rates, len(x)
    # An effect with no events is all but free, until it makes one likely. So it gives way to nothing.
    is_held, is_of = cells.counts != 0, np.arange(len(sds))[:, None] == cells.term_of
    curvature = Curvature(design @ sparse.diags_array(1.0 * is_held), cells.term_of)
    curvature.factorise(rates, sds**2)
    precision, single = curvature.precision, curvature.directions(_SLIGHT)
    shear = curvature.solve(x * rates @ design * is_held)
    x = x - shear @ design.T

    # Each effect moves with the finest ones giving way, and all of one term move against all the others.
    together = curvature.solve(precision * is_held * is_of)
    directions = sparse.vstack([single, together, single[is_held], single[is_held]], "csr")
    bends = (moved := sparse.csr_array(directions @ design.T)) ** 2 @ rates
    information = ((bends + directions**2 @ precision)[: len(precision)] - precision).clip(0) * is_held

    # As an SD stretches its effects, the cells' rates and the priors' pull change. β and the effects follow.
    freedom, of_cells, of_priors = precision / (information + precision + 1e-300), [], []
    for own in (pilot[0] * mine / sd for mine, sd in zip(is_of, sds, strict=True)):
        of_cells.append(np.mean(pilot[1] * ((change := own * freedom @ single) @ design.T), axis=0))
        of_priors.append(np.mean(change - 2 * own, axis=0) * precision)
    curve = within.gaussian[:size, :size] + (x * rates) @ x.T + (shear * precision) @ shear.T
    return Ground(
        within=within,
        held=np.flatnonzero(is_held),
        shear=np.ascontiguousarray(shear[:, is_held]),
        x=np.ascontiguousarray(np.hstack([x, within.x]), np.float32),
        base=np.log(rates) - cells.shift,
        design=_table(design),
        counts=cells.counts,
        term_of=cells.term_of,
        directions=_table(directions),
        moved=_table(moved),
        bends=bends,
        information=information,
        widths=_WIDTH * sds / np.sqrt(1 + 2 * is_of @ (1 - freedom) ** 2),
        ridges=np.array([augmented(curve, tilt) for tilt in of_priors @ shear.T - of_cells @ x.T]),
        follows=np.ascontiguousarray(curvature.solve((np.array(of_cells) @ design + of_priors) * is_held)),
    )


def _table(matrix: sparse.csr_array) -> tuple:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.copy()
