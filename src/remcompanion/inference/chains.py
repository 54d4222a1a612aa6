"""How long to sample, and running the chains side by side."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from remcompanion.errors import InputError
from remcompanion.inference.diagnostics import diagnose
from remcompanion.inference.posterior import unsettled
from remcompanion.model.jit import available_cores, single_threaded_blas, thread_map
from remcompanion.progress import Progress

# A chain takes its number and its generator, and yields blocks of [draw, term], the warm-up first. It need not end.
Chain = Callable[[int, np.random.Generator], Iterator[np.ndarray]]

_GROWTH = 1.4


@dataclass(frozen=True)
class Sampling:
    """`draws` and `warmup` are for each chain. The seed fixes every draw, whatever `threads` is.

    With `most_draws`, chains that have not settled after `draws` go on until they have, or are that long.
    """

    draws: int
    warmup: int
    chains: int = 4
    seed: int | Sequence[int] = 1
    threads: int | None = None
    progress: bool = False
    most_draws: int | None = None

    def __post_init__(self) -> None:
        if self.draws < 4 or self.warmup < 0 or self.chains < 1:
            raise InputError(
                f"Cannot sample {self.chains} chains of {self.warmup} + {self.draws} draws. "
                "Ask for at least 1 chain and 4 draws, and no negative warm-up."
            )


def run_chains(chain: Chain, sampling: Sampling, label: str) -> np.ndarray:
    """[chain, draw, term], without the warm-up."""
    generators = np.random.default_rng(sampling.seed).spawn(sampling.chains)
    running = [chain(number, generator) for number, generator in enumerate(generators)]
    draws = _draw(running, sampling.warmup + sampling.draws, sampling, label)[:, sampling.warmup :]
    while sampling.most_draws and draws.shape[1] < sampling.most_draws and not _has_settled(draws):
        length = min(round(_GROWTH * draws.shape[1]), sampling.most_draws)
        more = _draw(running, length - draws.shape[1], sampling, f"{label}, on to {length:,} draws")
        draws = np.concatenate([draws, more], axis=1)
    return draws


def _draw(running: list[Iterator[np.ndarray]], count: int, sampling: Sampling, label: str) -> np.ndarray:
    abandoned = threading.Event()

    def run(chain: Iterator[np.ndarray]) -> np.ndarray:
        blocks, left = [], count
        for block in chain:
            blocks.append(block)
            progress.advance(len(block))
            if (left := left - len(block)) <= 0 or abandoned.is_set():
                break
        return np.concatenate(blocks)

    with single_threaded_blas(), Progress(label, len(running) * count, shown=sampling.progress) as progress:
        threads = sampling.threads or available_cores()
        return np.array(list(thread_map(run, running, threads, on_error=abandoned.set)))


def _has_settled(draws: np.ndarray) -> bool:
    table = diagnose(draws, list(map(str, range(draws.shape[2]))))
    return not unsettled(table, tails=True).any()


def block_sizes(total: int, size: int) -> list[int]:
    return [min(size, total - start) for start in range(0, total, size)]
