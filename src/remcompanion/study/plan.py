"""Which fits a study is made of."""

from collections.abc import Collection, Iterable, Sequence
from itertools import groupby, product
from typing import NamedTuple

from remcompanion.errors import check_choice
from remcompanion.paper.generator import DESIGNS, SIZES
from remcompanion.paper.protocol import Protocol

# A model's place here is part of its seed, so a new one goes at the end.
MODELS = ("mle", "abr_ridge", "abr_hs", "ebr_hs", "abr_grouped", "abr_lasso", "abr_spike_slab")
REPLICATES = range(1, 101)


class FitKey(NamedTuple):
    design: str
    events: int
    replicate: int
    model: str


KEYS = list(FitKey._fields)


class Unit(NamedTuple):
    """The work that is done and stored in one piece: some models on one training set."""

    design: str
    events: int
    replicate: int
    models: tuple[str, ...]


def make_plan(
    protocol: Protocol,
    designs: Sequence[str] | None = None,
    sizes: Sequence[int] | None = None,
    replicates: Sequence[int] | None = None,
    models: Sequence[str] | None = None,
) -> list[FitKey]:
    """The protocol's study, or a part of it. EBR is slow, so it goes beyond the protocol's own share only when
    both the models and the sizes are named."""
    as_paper = protocol.preset == "paper"
    everywhere = bool(models and sizes)
    designs = designs or (DESIGNS if as_paper else DESIGNS[:1])
    models = models or (MODELS[:4] if as_paper else MODELS)
    for design in designs:
        check_choice("design", design, DESIGNS)
    for model in models:
        check_choice("model", model, MODELS)
    grid = product(replicates or REPLICATES, designs, sizes or SIZES, sorted(models, key=MODELS.index))
    plan = dict.fromkeys(FitKey(design, size, number, model) for number, design, size, model in grid)
    return [key for key in plan if key.model != "ebr_hs" or everywhere or has_ebr(key, as_paper)]


def has_ebr(key: FitKey, as_paper: bool) -> bool:
    affordable = key.events <= 200 if as_paper else key.events <= 400 or key.replicate <= 10
    return key.design == "dependent" and affordable


def units(plan: Iterable[FitKey], done: Collection[FitKey] = ()) -> list[Unit]:
    """The work that is left."""
    left = (key for key in plan if key not in done)
    return [
        Unit(design, events, replicate, tuple(key.model for key in keys))
        for (design, events, replicate), keys in groupby(left, key=lambda key: key[:3])
    ]
