"""How long to sample, and running the chains side by side."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from remcompanion.errors import InputError
from remcompanion.model.jit import available_cores, single_threaded_blas, thread_map
from remcompanion.progress import Progress

# A chain takes its number and its generator, and yields blocks of [draw, term], the warm-up first.
Chain = Callable[[int, np.random.Generator], Iterator[np.ndarray]]


@dataclass(frozen=True)
class Sampling:
    """`draws` and `warmup` are for each chain. The seed fixes every draw, whatever `threads` is."""

    draws: int
    warmup: int
    chains: int = 4
    seed: int | Sequence[int] = 1
    threads: int | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.draws < 4 or self.warmup < 0 or self.chains < 1:
            raise InputError(
                f"Cannot sample {self.chains} chains of {self.warmup} + {self.draws} draws. "
                "Ask for at least 1 chain and 4 draws, and no negative warm-up."
            )


def run_chains(chain: Chain, sampling: Sampling, label: str) -> np.ndarray:
    """[chain, draw, term], without the warm-up."""
    generators = np.random.default_rng(sampling.seed).spawn(sampling.chains)
    total = sampling.chains * (sampling.warmup + sampling.draws)
    abandoned = threading.Event()

    def run(number: int) -> np.ndarray:
        blocks = []
        for block in chain(number, generators[number]):
            blocks.append(block)
            progress.advance(len(block))
            if abandoned.is_set():
                break
        return np.concatenate(blocks)[sampling.warmup :]

    with single_threaded_blas(), Progress(label, total, shown=sampling.progress) as progress:
        threads = sampling.threads or available_cores()
        return np.array(list(thread_map(run, range(sampling.chains), threads, on_error=abandoned.set)))


def block_sizes(total: int, size: int) -> list[int]:
    return [min(size, total - start) for start in range(0, total, size)]
