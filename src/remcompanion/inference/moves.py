"""Reversible moves of β, the random effects and their SDs, on the stand-in of `cells.py`.

Each SD has a half-Student-t(3) prior of scale 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from remcompanion.inference import ebr
from remcompanion.inference.ground import Ground
from remcompanion.inference.priors import DEGREES_OF_FREEDOM
from remcompanion.inference.scales import Scales, draw_gaussian, set_precision
from remcompanion.inference.surrogate import Surrogate, point_at, value_at
from remcompanion.model.jit import add_multiple, dot, exp_in_place, inner_kernel, strict_kernel, sum_of


class State(NamedTuple):
    beta: np.ndarray
    effects: np.ndarray
    sds: np.ndarray  # the last is infinite, for the strata
    scales: Scales
    groups: np.ndarray  # [shrunk term] for ABR's horseshoe and grouped prior, and else empty


@strict_kernel
def run(state: State, ground: Ground, cycles: int, angle: float, with_scales: bool, rng: Generator) -> float:
    """Forwards or backwards, as in `ebr.py`. `state` changes in place. It returns β's mean chance of moving."""
    backwards, chances, count = rng.random() < 0.5, 0.0, 2 * len(state.sds)
    for step in range(count * cycles):
        move = count - 1 - step % count if backwards else step % count
        if move == 0:
            chances += _move_beta(state, ground, angle, with_scales, rng)
        elif move == 1:
            _move_effects(state, ground, backwards, rng)
        elif with_scales and move % 2:
            _stretch(state, ground, move // 2 - 1, rng)
        elif with_scales:
            _draw_sd(state, ground, move // 2 - 1, rng)
    return chances / cycles


@strict_kernel
def rates_at(ground: Ground, beta: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """[cell]"""
    rates, sheared, (bounds, effect, value) = ground.base.copy(), effects.copy(), ground.design
    for j in range(len(beta)):
        add_multiple(rates, beta[j] - ground.within.centre[j], ground.x[j, : len(rates)])
    _give_way(sheared, ground, beta - ground.within.centre)
    for cell in range(len(rates)):
        for i in range(bounds[cell], bounds[cell + 1]):
            rates[cell] += value[i] * sheared[effect[i]]
    exp_in_place(rates)
    return rates


@strict_kernel
def _give_way(effects: np.ndarray, ground: Ground, change: np.ndarray) -> None:
    """Add the shear of this change in β."""
    total = np.zeros(len(ground.held))
    for j in range(len(change)):
        add_multiple(total, change[j], ground.shear[j])
    for i, effect in enumerate(ground.held):
        effects[effect] += total[i]


@strict_kernel
def log_likelihood(ground: Ground, beta: np.ndarray, effects: np.ndarray) -> float:
    within = value_at(ground.within, point_at(ground.within, beta))
    return within + dot(ground.counts, effects) - sum_of(rates_at(ground, beta, effects))


@strict_kernel
def _move_beta(state: State, ground: Ground, angle: float, with_scales: bool, rng: Generator) -> float:
    """While the effects give way, the cells are rows of a surrogate like any other, and EBR's moves apply."""
    beta, effects, sds, scales, groups = state
    centre, gaussian = ground.within.centre, ground.within.gaussian.copy()
    _give_way(effects, ground, beta - centre)
    counts, precisions = ground.counts[ground.held], (sds**-2)[ground.term_of[ground.held]]
    for j in range(len(beta)):
        gaussian[j, len(beta)] -= dot(ground.shear[j], counts)
    rates = rates_at(ground, centre, effects)
    _add_squares(gaussian, centre, rates, np.ones(len(rates)), ground.x)
    _add_squares(gaussian, centre, precisions, -effects[ground.held], ground.shear)
    surrogate = Surrogate(gaussian, centre, ground.x, np.concatenate((rates, ground.within.weight)))
    point, chance = ebr.run(point_at(surrogate, beta), scales, surrogate, 1, angle, with_scales, rng)
    for j in range(len(beta)):
        beta[j] = point.beta[j]
    _give_way(effects, ground, centre - beta)
    if with_scales and len(groups):
        _draw_local(scales, groups, beta[scales.first :], rng)
    return chance


@strict_kernel
def _draw_local(scales: Scales, groups: np.ndarray, beta: np.ndarray, rng: Generator) -> None:
    """ψ² and then τ² for each group, as in `abr.py`. The overall scale moves as under ridge."""
    members, sums, drawn = np.zeros((3, len(groups)))
    for j, group in enumerate(groups):
        members[group] += 1
        sums[group] += beta[j] ** 2 / (2 * scales.overall[0])
    for j, group in enumerate(groups):
        if not drawn[group]:
            scale = rng.standard_exponential() / (1 + 1 / scales.local[j]) + sums[group]
            drawn[group] = scale / rng.standard_gamma((1 + members[group]) / 2) + 1e-8
        scales.local[j] = drawn[group]
    set_precision(scales)


@inner_kernel
def _add_squares(
    gaussian: np.ndarray, centre: np.ndarray, weight: np.ndarray, at: np.ndarray, x: np.ndarray
) -> None:
    """Add −Σ weight (at + x'δ)² / 2."""
    for j in range(len(centre)):
        gaussian[j, len(centre)] -= _weighed(weight, x[j], at)
        for k in range(j + 1):
            both = _weighed(weight, x[j], x[k]) / (1 + (j == k))
            for one, other in ((j, k), (k, j)):
                gaussian[one, other] += both
                gaussian[one, len(centre)] += both * centre[other]


@inner_kernel
def _weighed(weight: np.ndarray, x: np.ndarray, y: np.ndarray) -> float:
    total = 0.0
    for i in range(len(weight)):
        total += weight[i] * x[i] * y[i]
    return total


@strict_kernel
def _move_effects(state: State, ground: Ground, backwards: bool, rng: Generator) -> None:
    """Along each direction in turn. A step keeps the prior as it is, so only the likelihood can refuse it."""
    (bounds, effect, value), (starts, cell, change) = ground.directions, ground.moved
    count = len(ground.bends)
    rates, precisions, growth = rates_at(ground, state.beta, state.effects), state.sds**-2, change.copy()
    for turn in range(count):
        j, precision, pull, counted = count - 1 - turn if backwards else turn, 0.0, 0.0, 0.0
        for i in range(bounds[j], bounds[j + 1]):
            held = precisions[ground.term_of[effect[i]]] * value[i]
            precision, pull = precision + held * value[i], pull - held * state.effects[effect[i]]
            counted += ground.counts[effect[i]] * value[i]
        variance = 1 / (precision + ground.bends[j] / 4)
        step = variance * pull / (1 + np.sqrt(variance * ground.bends[j] / 4))
        step += np.sqrt(variance) * rng.standard_normal()
        gain, is_long = step * counted, starts[j + 1] - starts[j] > 8
        for i in range(starts[j], starts[j + 1]):
            growth[i] = step * change[i] if is_long else np.exp(step * change[i])
        if is_long:
            exp_in_place(growth[starts[j] : starts[j + 1]])
        for i in range(starts[j], starts[j + 1]):
            gain -= rates[cell[i]] * (growth[i] - 1)
        if gain > -rng.standard_exponential():
            for i in range(bounds[j], bounds[j + 1]):
                state.effects[effect[i]] += step * value[i]
            for i in range(starts[j], starts[j + 1]):
                rates[cell[i]] *= growth[i]


@strict_kernel
def _draw_sd(state: State, ground: Ground, k: int, rng: Generator) -> None:
    """Given its effects. The proposal is the posterior under a flat prior on its logarithm."""
    own, old = state.effects[_span(ground, k)], state.sds[k]
    new = np.sqrt(dot(own, own) / (2 * rng.standard_gamma(len(own) / 2)))
    if np.log(new / old) + _log_prior(new) - _log_prior(old) > -rng.standard_exponential():
        state.sds[k] = new


@strict_kernel
def _stretch(state: State, ground: Ground, k: int, rng: Generator) -> None:
    """Slice sampling (Neal, 2003) of an SD, with its effects stretched as far as the data leave them free."""
    (bounds, effect, value), old, ridge = ground.directions, state.sds[k], np.zeros(len(state.beta))
    draw_gaussian(ground.ridges[k], state.scales.precision, ridge, np.zeros_like(ground.ridges[k]), ridge)
    low, span, giving = old - ground.widths[k] * rng.random(), _span(ground, k), ground.follows[k].copy()
    low, high, new, level = max(low, 0.0), low + ground.widths[k], old, np.nan
    _give_way(giving, ground, ridge)
    while True:  # the first turn only finds the level of the slice
        beta, sds = state.beta + (new - old) * ridge, state.sds.copy()
        effects = state.effects + (old - new) * giving
        sds[k], density, volume = new, 0.0, 1.0
        for j in range(span.start, span.stop if new != old else 0):
            freedom = (old**-2 + ground.information[j]) / (new**-2 + ground.information[j])
            change = (np.sqrt(freedom) - 1) * (state.effects[j] + old * giving[j])
            volume *= freedom
            if not 1e-100 < volume < 1e100:  # a logarithm for each effect would take as long as all else
                density, volume = density + np.log(volume) / 2, 1.0
            for i in range(bounds[j], bounds[j + 1]):
                effects[effect[i]] += change * value[i]
        density += np.log(volume) / 2
        density += log_likelihood(ground, beta, effects) - _weighed(state.scales.precision, beta, beta) / 2
        for term in range(len(sds) - 1):
            own, sd = effects[_span(ground, term)], sds[term]
            density += _log_prior(sd) - len(own) * np.log(sd) - dot(own, own) / sd**2 / 2
        if np.isnan(level):
            level = density - rng.standard_exponential()
        elif density > level:
            break
        elif high - low < 1e-12 * old:
            return
        else:
            low, high = (new, high) if new < old else (low, new)
        new = low + (high - low) * rng.random()
    state.sds[k] = new
    add_multiple(state.beta, new - old, ridge)
    add_multiple(state.effects, 1.0, effects - state.effects)


@inner_kernel
def _span(ground: Ground, k: int) -> slice:
    return slice(np.searchsorted(ground.term_of, k), np.searchsorted(ground.term_of, k + 1))


@inner_kernel
def _log_prior(sd: float) -> float:
    return -(DEGREES_OF_FREEDOM + 1) / 2 * np.log(DEGREES_OF_FREEDOM + sd**2)
