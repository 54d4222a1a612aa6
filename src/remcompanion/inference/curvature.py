"""The curvature in the random effects, A = Z' diag(weight) Z + diag(precision), factorised.

No row has two effects of one term, unless it is `(1|actor)`. So the largest such term, the *finest*, has a diagonal
block. That is eliminated first. If it is the dyads, so are the pairs, as each has just two. Only the other effects need
a dense matrix.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, cholesky
from scipy.linalg.lapack import dpotri

from remcompanion.model.jit import kernel


class Curvature:
    """Inside, the finest effects stand last, after their pairs. `term_of` gives each effect's term."""

    def __init__(self, design: sparse.csr_array, term_of: np.ndarray) -> None:
        terms = np.argsort(-np.bincount(term_of), kind="stable")
        single = [term for term in terms if np.diff(design[:, term_of == term].indptr).max() <= 1]
        is_dyad, is_pair = (term_of == term for term in [*single, -1, -1][:2])
        met = sparse.csr_array(abs(design[:, is_dyad]).T @ abs(design[:, is_pair]))
        if np.diff(met.indptr).max(initial=0) > 1 or np.bincount(met.indices).max(initial=0) > 2:
            is_pair, met = is_pair & False, met[:, :0]
        self.term_of, self._order = term_of, np.argsort(is_pair + 2 * is_dyad, kind="stable")
        self._place, self._n = np.argsort(self._order), int((~is_dyad & ~is_pair).sum())
        self._dyad, self._pair = met.nonzero() + np.array([[is_pair.sum()], [0]])  # among the finest
        self._table = design.indptr, self._place.astype(np.uint32)[design.indices], design.data

    def factorise(self, weight: np.ndarray, variances: np.ndarray) -> None:
        """A term beyond the `variances` has free effects. The last column links each dyad to its pair."""
        self.precision, n = np.append(1 / variances, 0)[self.term_of], self._n
        columns, diagonal = np.zeros((len(self._order), n + 1)), self.precision[self._order]
        _cross(self._table, weight, columns, diagonal)
        np.fill_diagonal(columns[:n], diagonal[:n])
        pivots, links = diagonal[n:], columns[n + self._dyad, n]
        self._given = links / pivots[self._dyad]
        np.subtract.at(pivots, self._pair, self._given * links)
        giving = sparse.csr_array((self._given, (self._pair, self._dyad)), (len(pivots),) * 2)
        self.nesting = sparse.eye_array(len(pivots), format="csr") - giving
        self._pivots, self._whiten = pivots, sparse.diags_array(pivots**-0.5) @ self.nesting
        self._mixed = self._whiten @ columns[n:, :n]
        self._root = cholesky(columns[:n, :n] - self._mixed.T @ self._mixed, lower=True), True
        self.log_determinant = np.log(pivots).sum() + 2 * np.log(np.diag(self._root[0])).sum()

    def directions(self, slight: float) -> sparse.csr_array:
        """[effect, effect] one moves, and the finer ones give way, unless by a `slight` share."""
        coupling = (self._whiten.T @ self._mixed).T
        giving = sparse.csr_array(coupling * (np.abs(coupling) > slight))
        blocks = [
            [sparse.eye_array(self._n), -giving],
            [None, self.nesting.multiply(abs(self.nesting) > slight)],
        ]
        return sparse.block_array(blocks, format="csr")[self._place][:, self._place]

    def solve(self, values: np.ndarray) -> np.ndarray:
        """values A⁻¹, for [..., effect]."""
        others, finest = np.split(values[..., self._order], [self._n], axis=-1)
        finest = finest @ self._whiten.T
        others = cho_solve(self._root, (others - finest @ self._mixed).T, check_finite=False).T
        finest = (finest - others @ self._mixed.T) @ self._whiten
        return np.concatenate([others, finest], axis=-1)[..., self._place]

    def variances(self) -> tuple[np.ndarray, np.ndarray]:
        """Under the covariance A⁻¹: that of each effect, and that of each row's z'b."""
        n, coupling = self._n, self._whiten.T @ self._mixed
        columns = np.zeros((len(self._order), n + 1))
        lower = dpotri(*self._root)[0] if n else columns[:0, :0]
        columns[:n, :n] = inverse = lower + np.tril(lower, -1).T
        finest = np.matmul(coupling, -inverse, out=columns[n:, :n])
        of_finest = (self._whiten**2).sum(axis=0) - np.einsum("ij,ij->i", finest, coupling)
        through_others = np.einsum("ij,ij->i", finest[self._dyad], coupling[self._pair])
        columns[n + self._dyad, n] = -self._given / self._pivots[self._pair] - through_others
        of_effects, of_rows = np.append(np.diag(inverse), of_finest), np.zeros(len(self._table[0]) - 1)
        _quadratic(self._table, columns, of_effects, of_rows)
        return of_effects[self._place], of_rows


@kernel
def _cross(table: tuple, weight: np.ndarray, columns: np.ndarray, diagonal: np.ndarray) -> None:
    bounds, effect, value = table
    for row in range(len(weight)):
        for i in range(bounds[row], bounds[row + 1]):
            diagonal[effect[i]] += weight[row] * value[i] ** 2
            for j in range(bounds[row], i):
                both = weight[row] * value[i] * value[j]
                columns[max(effect[i], effect[j]), min(effect[i], effect[j], columns.shape[1] - 1)] += both


@kernel
def _quadratic(table: tuple, columns: np.ndarray, diagonal: np.ndarray, out: np.ndarray) -> None:
    bounds, effect, value = table
    for row in range(len(out)):
        for i in range(bounds[row], bounds[row + 1]):
            out[row] += value[i] ** 2 * diagonal[effect[i]]
            for j in range(bounds[row], i):
                both = columns[max(effect[i], effect[j]), min(effect[i], effect[j], columns.shape[1] - 1)]
                out[row] += 2 * value[i] * value[j] * both
