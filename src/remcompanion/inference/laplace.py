"""Maximum likelihood with the random effects integrated out by Laplace's approximation, as glmmTMB has it.

    f(β, D) = ℓ(β, b̂) − b̂'D⁻¹b̂ / 2 − log det(I + DH) / 2

D holds the effects' variances, b̂ maximises the first two terms, and H = −∂²ℓ/∂b∂b' there.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from remcompanion.inference.collinearity import scaled_inverse, scaled_root
from remcompanion.inference.curvature import Curvature
from remcompanion.inference.mle import MLE
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.mixed import MixedLikelihood

_FIRST_SD = 0.7
_NIL = 1e-8  # stands for a variance of 0, as a share of the noise
_ROUNDS, _ITERATIONS, _FLAT = 20, 12, 1e-3  # of the search, and the gradient at which it ends
_LEAST_BEND = 0.25  # f can be flat at an SD of 0, but not all the way up
_STEP = 1e-3  # of a finite difference
_AFFORDABLE = 1e9  # rows × terms², for a finite difference in each term


class Peak(NamedTuple):
    value: float
    gradient: np.ndarray  # in β, and then in the variances
    effects: np.ndarray
    uncertainty: np.ndarray  # [effect] its variance, given β and D
    weight: np.ndarray  # [row] the variance of its count


@dataclass(frozen=True, eq=False)
class MixedMLE(MLE):
    """The covariance of β allows for the uncertainty of the SDs."""

    likelihood: MixedLikelihood
    effects: np.ndarray
    uncertainty: np.ndarray
    sds: np.ndarray
    noise: np.ndarray  # [random term] the sampling variance of a usual level's effect
    profile: np.ndarray  # [slope or curvature, random term] of f in log(noise + variance)
    drag: (
        np.ndarray
    )  # [term, random term] how far the estimate moves along that scale, in its standard errors

    @property
    def n_parameters(self) -> int:
        return super().n_parameters + len(self.sds)

    def reach(self, z: float) -> np.ndarray:
        """[down or up, random term] to where f, which is near a parabola, has fallen by z² / 2, or to an SD of 0."""
        slope, bend = self.profile
        reach = (slope + np.outer([-1, 1], np.sqrt(slope**2 + bend * z**2))) / bend
        return reach.clip(-np.log1p(self.sds**2 / self.noise), 50)

    def sd_interval(self, z: float) -> np.ndarray:
        return np.sqrt(self.noise * np.expm1(np.log1p(self.sds**2 / self.noise) + self.reach(z)))


def fit_mixed(mixed: MixedLikelihood, plain: MLE) -> MixedMLE:
    """It starts from the fit without random effects, which also tells what cannot be estimated."""
    with single_threaded_blas(), np.errstate(all="ignore"):
        laplace, size, n_free = Laplace(mixed, plain), len(plain.names), int((~plain.aliased).sum())
        first = np.log1p(_FIRST_SD**2 * plain.n_events / np.bincount(mixed.term_of))
        for start in (first, 0 * first):  # a peak may be lower than the model with no random effects
            point, basis, is_flat = _search(laplace, np.append(plain.estimate, start))
            if laplace.at(point).value > plain.log_likelihood - 1e-5:
                break
        # In a large fit the determinant hardly bends with β, so that `basis` has the curvature in β already.
        exact = 0 if mixed.x.size * size <= _AFFORDABLE else n_free
        basis, peak = laplace.basis(point) if exact else basis, laplace.at(point)
        hessian = np.eye(basis.shape[1])
        for j in range(exact, len(hessian)):
            moved = laplace.at(point + _STEP * basis[:, j])
            hessian[j] = hessian[:, j] = (peak.gradient - moved.gradient) @ basis / _STEP

    def covariance(moving: np.ndarray) -> np.ndarray:
        """With the other SDs held."""
        kept = np.append(np.ones(n_free, bool), moving)
        values, vectors = np.linalg.eigh(hessian[np.ix_(kept, kept)])
        return (root := basis[:, kept] @ vectors / np.sqrt(values.clip(1e-8))) @ root.T

    is_inside = point[size:] > 0  # an SD of 0 stays so if β moves
    of_beta, each = covariance(is_inside)[:size, :size], np.eye(len(is_inside), dtype=bool)
    bend = [1 / covariance(is_inside | one)[size + k, size + k] for k, one in enumerate(each)]
    held = np.linalg.pinv(hessian[:n_free, :n_free], hermitian=True)
    drag = -basis[:size, :n_free] @ held @ hessian[:n_free, n_free:] / basis[size:].sum(axis=1)
    own: dict = vars(plain) | {"estimate": point[:size], "covariance": of_beta}
    own |= {"information": scaled_inverse(of_beta, ~plain.aliased), "log_likelihood": peak.value}
    own["converged"] &= is_flat
    return MixedMLE(
        **own,
        likelihood=mixed,
        effects=peak.effects,
        uncertainty=peak.uncertainty,
        sds=np.sqrt(laplace.noise * np.expm1(point[size:])),
        noise=laplace.noise,
        profile=np.array([peak.gradient[size:] * ~is_inside, np.maximum(bend, _LEAST_BEND)]),
        drag=drag / np.sqrt(np.diag(of_beta)).clip(1e-100)[:, None],
    )


def _search(laplace: "Laplace", point: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """With its last basis, and whether it reached a peak."""
    for _ in range(_ROUNDS):
        point, is_flat = _climb(laplace, point, basis := laplace.basis(point))
        if is_flat:
            break
    return point, basis, is_flat


def _climb(laplace: "Laplace", start: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, bool]:
    """Some quasi-Newton steps."""
    from scipy.optimize import Bounds, minimize

    top, n, lowest = laplace.at(start).value, len(laplace.noise), np.full(basis.shape[1], -np.inf)
    lowest[-n:] = -start[-n:] / basis[-n:].sum(axis=1)

    def loss(step: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            peak = laplace.at(start + basis @ step)
        except ValueError:  # the rates overflow
            return 1e3, 0 * step
        return top - peak.value, -peak.gradient @ basis

    options = {"maxiter": _ITERATIONS, "maxcor": _ITERATIONS, "gtol": _FLAT, "ftol": 0}
    found = minimize(loss, 0 * basis[0], jac=True, bounds=Bounds(lowest), method="L-BFGS-B", options=options)
    point, is_held = start + basis @ found.x, (found.x <= lowest + _FLAT) & (found.jac >= 0)
    point[-n:] *= ~is_held[-n:]
    return point, np.abs(found.jac * ~is_held).max() <= 10 * _FLAT


class Laplace:
    """f at a point (β, log(1 + variance / noise)).

    With waits, a unit's rows count only through their summed rate, so b̂ is found with no pass over them.
    """

    def __init__(self, mixed: MixedLikelihood, plain: MLE) -> None:
        self.mixed, self.plain = mixed, plain
        self.design, term_of = (mixed.design, mixed.term_of) if mixed.is_poisson else mixed.by_row
        self.curvature, self.effects = Curvature(self.design, term_of), np.zeros(len(term_of))
        of_steps = mixed.fixed.events_by_step if mixed.fixed.ordinal else np.zeros(0)
        self.counts, self.constant = np.append(mixed.counts, of_steps), np.log(of_steps).sum() / 2
        self.noise = mixed.noise(plain.estimate)
        self._last: dict[bytes, Peak] = {}

    def at(self, point: np.ndarray) -> Peak:
        if point.tobytes() not in self._last:
            self._last.clear()
            self._last[point.tobytes()] = self._peak(*np.split(point, [len(self.plain.names)]))
        return self._last[point.tobytes()]

    def _peak(self, beta: np.ndarray, position: np.ndarray) -> Peak:
        mixed, design, variances = self.mixed, self.design, self.noise * (np.expm1(position) + _NIL)
        given = beta @ mixed.x
        if mixed.is_poisson:
            given = np.bincount(mixed.unit, rates := mixed.expected(given)[0]) + 1e-300
        value, expected = self._find_effects(given, variances)
        (of_effects, of_rows), precision = self.curvature.variances(), self.curvature.precision
        # The determinant moves with each row's log rate, and so also through b̂.
        weight = mixed.fixed.variance(expected)
        skew = weight * (2 * weight / (expected + 1e-300) - 1) * of_rows / 2
        shift, score = self.curvature.solve(skew @ design), self.counts - expected @ design
        adjusted = expected + skew - weight * (design @ shift)
        if mixed.is_poisson:
            adjusted, weight = (rates * (each / given)[mixed.unit] for each in (adjusted, weight))
        by_variance = (
            mixed.by_term(score**2 - precision * (2 * shift * score + 1 - precision * of_effects)) / 2
        )
        gradient = np.append(mixed.observed - mixed.x @ adjusted, by_variance * (variances + self.noise))
        log_determinant = self.curvature.log_determinant + np.log(variances)[mixed.term_of].sum()
        value, random = value + mixed.observed @ beta - log_determinant / 2, slice(len(mixed.term_of))
        return Peak(value + self.constant, gradient, self.effects[random], of_effects[random], weight)

    def _find_effects(self, given: np.ndarray, variances: np.ndarray) -> tuple[float, np.ndarray]:
        """Newton's method, from the last b̂. It returns the maximum, without β's share, and the expected counts."""
        mixed, precision = self.mixed, np.append(1 / variances, 0)[self.curvature.term_of]

        def objective(effects: np.ndarray) -> tuple[float, np.ndarray]:
            if mixed.is_poisson:
                cost = (expected := given * np.exp(self.design @ effects)).sum()
            else:
                expected, cost = mixed.expected(given + self.design @ effects)
            return self.counts @ effects - precision @ effects**2 / 2 - cost, expected

        effects, (value, expected) = self.effects, objective(self.effects)
        for turn in range(100):
            if is_fresh := turn > 0 or not effects.any():  # the last b̂'s curvature will do for a first step
                self.curvature.factorise(mixed.fixed.variance(expected), variances)
            step = self.curvature.solve(
                gradient := self.counts - expected @ self.design - precision * effects
            )
            if is_fresh and step @ gradient < 1e-13:
                self.effects = effects
                return value, expected
            while not (tried := objective(effects + step))[0] >= value - 1e-11 * abs(value) and step.any():
                step = np.nan_to_num(step / 2)
            effects, (value, expected) = effects + step, tried
        raise np.linalg.LinAlgError

    def basis(self, point: np.ndarray) -> np.ndarray:
        """Directions about a standard error long. β's come from its information when b̂ is free to follow."""
        mixed, plain, weight, own, cross = self.mixed, self.plain, self.at(point).weight, [], []
        for x in mixed.x:
            own.append(mixed.x @ (x := x * weight))
            cross.append((np.bincount(mixed.unit, x) if mixed.is_poisson else x) @ self.design)
        information = own - self.curvature.solve(np.array(cross)) @ np.transpose(cross)
        # A term on its way to infinity has no information, and should stay about where it is.
        information += np.diag(plain.divergent / (1e-100 + plain.estimate**2))
        of_variances = np.diag(np.sqrt(2 / np.bincount(mixed.term_of)))
        return block_diag(scaled_root(information, ~plain.aliased), of_variances)
