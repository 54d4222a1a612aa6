"""Arrays whose rows start on a cache line. A vector load that straddles two lines costs double."""

import math

import numpy as np

_LINE = 64


def padded(length: int) -> int:
    """The next row length that is a whole number of cache lines."""
    return -(-length // 8) * 8


def aligned_zeros(*shape: int) -> np.ndarray:
    size = math.prod(shape)
    block = np.zeros(size + _LINE // 8)
    start = -block.__array_interface__["data"][0] % _LINE // 8
    return block[start : start + size].reshape(shape)


def aligned_copy(values: np.ndarray) -> np.ndarray:
    copy = aligned_zeros(*values.shape)
    copy[...] = values
    return copy
