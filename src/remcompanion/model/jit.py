"""How the numba kernels are compiled, cached and spread over cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar, cast

import numba
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that `single_threaded_blas` finds it)
from threadpoolctl import ThreadpoolController

from remcompanion import locations
from remcompanion.provenance import code_digest
from remcompanion.resources import available_cores as available_cores

Function = TypeVar("Function", bound=Callable[..., Any])

FOLDERS = ("model", "inference")  # which hold the kernels, and all that they read
# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
_REORDERING = {"contract", "reassoc", "nsz", "arcp"}


@cache
def _cache_folder() -> str:
    """One folder for each state of the code: numba alone misses an edit to a function or a constant in another file."""
    folder = locations.kernels() / code_digest(*FOLDERS)
    # With no folder nothing is cached. Left to itself, numba would fail, or choose one that misses edits.
    return str(folder) if locations.is_writable(folder) else ""


def _compile(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _cache_folder()
    # Unless callees are inlined, a fresh kernel and a cached one call different copies, which round apart.
    compiler = numba.njit(
        cache=bool(_cache_folder()), nogil=True, forceinline=True, error_model="numpy", **options
    )
    try:
        return cast(Function, compiler(function))
    finally:
        config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, without reference counts: they would dominate its time."""
    return _compile(function, fastmath=_REORDERING, _nrt=False)


def strict_kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic in the order written. The function may allocate."""
    return _compile(function, fastmath=False, _nrt=True)


def thread_map(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    threads: int,
    on_error: Callable[[], None] = lambda: None,
) -> Iterable[Any]:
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


_blas = cache(ThreadpoolController)


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Our matrices are small: BLAS threads would only compete with ours, and change the rounding."""
    return _blas().limit(limits=1, user_api="blas")
