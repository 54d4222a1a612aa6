"""How the numba kernels are compiled, cached and spread over cores, and the vector arithmetic that they share."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that `single_threaded_blas` finds it)
from numba import types
from numba.extending import intrinsic, register_jitable
from threadpoolctl import ThreadpoolController

from remcompanion import locations
from remcompanion.system import code_digest

Function = TypeVar("Function", bound=Callable[..., Any])

FOLDERS = ("model", "inference")  # which hold the kernels, and all that they read
# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
_REORDERING = {"contract", "reassoc", "nsz", "arcp"}
_LINE = 64  # bytes of the cache. A vector load that straddles two lines costs double.
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_LOG_2, _LIMIT = math.log(2), 708.0
_blas = cache(ThreadpoolController)


@cache
def _cache_folder() -> str:
    """One folder for each state of the code: numba alone misses an edit to a function or a constant in another file."""
    folder = locations.kernels() / code_digest(*FOLDERS)
    # With no folder nothing is cached. Left to itself, numba would fail, or choose one that misses edits.
    return str(folder) if locations.is_writable(folder) else ""


def _options(strict: bool) -> dict[str, Any]:
    # Unless callees are inlined, a fresh kernel and a cached one call different copies, which round apart.
    shared = {"nogil": True, "forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return shared | {"fastmath": False if strict else _REORDERING, "_nrt": strict}


def _compile(function: Function, strict: bool) -> Function:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _cache_folder()
    try:
        return cast(Function, numba.njit(cache=bool(_cache_folder()), **_options(strict))(function))
    finally:
        config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, without reference counts: they would dominate its time."""
    return _compile(function, strict=False)


def inner_kernel(function: Function) -> Function:
    """A part of other kernels. It gets no entry from Python, which for a large tuple is most of the compiling."""
    return cast(Function, register_jitable(**_options(strict=False))(function))


def strict_kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic in the order written. The function may allocate."""
    return _compile(function, strict=True)


def thread_map(function: Callable, items: Iterable, threads: int, on_error: Callable = lambda: None) -> Any:
    """`map`, in order, on several threads. `on_error` can tell running calls to stop, as after Ctrl-C."""
    items = list(items)
    if min(threads, len(items)) <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        try:
            yield from pool.map(function, items)
        except BaseException:
            on_error()
            raise


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Our matrices are small: BLAS threads would only compete with ours, and change the rounding."""
    return _blas().limit(limits=1, user_api="blas")


def padded(length: int) -> int:
    """The next row length that is a whole number of cache lines."""
    return -(-length // 8) * 8


def aligned_zeros(*shape: int) -> np.ndarray:
    """They start on a cache line."""
    size = math.prod(shape)
    block = np.zeros(size + _LINE // 8)
    start = -block.__array_interface__["data"][0] % _LINE // 8
    return block[start : start + size].reshape(shape)


def aligned_copy(values: np.ndarray) -> np.ndarray:
    copy = aligned_zeros(*values.shape)
    copy[...] = values
    return copy


@intrinsic
def _widen(context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` knows only the attributes that have no value.
        if isinstance(builder.function.attributes, set):
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate


# Lets the calling kernel's loops use all of an AVX-512 register. On Intel's processors LLVM would use half.
prefer_wide_vectors: Any = _widen


@kernel
def exp_in_place(values: np.ndarray) -> None:
    """2^k exp(x − k log 2), the latter by Taylor, within 1e-13. Unlike the C library's `exp`, it vectorises."""
    prefer_wide_vectors()
    for i in range(len(values)):
        x = values[i]
        clamped = min(max(x, -_LIMIT), _LIMIT)
        power = np.floor(clamped * (1 / _LOG_2) + 0.5)
        rest, series = clamped - power * _LOG_2, 0.0
        for term in range(len(_TAYLOR)):
            series = series * rest + _TAYLOR[term]
        result = np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64) * series
        values[i] = result if x <= _LIMIT else np.inf


@kernel
def sum_of(x: np.ndarray) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i]
    return total


@kernel
def dot(x: np.ndarray, y: np.ndarray) -> float:
    """Σ x y over the length of x."""
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel
def add_multiple(target: np.ndarray, multiple: float, values: np.ndarray) -> None:
    """target += multiple × values, over the length of values."""
    for i in range(len(values)):
        target[i] += multiple * values[i]
