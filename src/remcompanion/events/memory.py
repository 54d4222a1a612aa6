"""Reading makes a Python object of each cell. These keep millions of them cheap."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching them again and again takes longer than reading them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def memory_returned() -> Iterator[None]:
    """The allocators of Arrow and of C would keep what was freed, and a fit's peak would come on top of it."""
    yield
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(c_library := ctypes.CDLL(None), "malloc_trim"):
        c_library.malloc_trim(0)
