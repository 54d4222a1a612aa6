"""The time and memory that this process and its workers use."""

import contextlib
import threading
import time
from typing import Self

import psutil

_EVERY = 0.5  # seconds


class Meter:
    """Memory is the sum of the resident sets, so libraries that the processes share are counted more than once."""

    def __enter__(self) -> Self:
        self._started, self._own_start = time.monotonic(), time.process_time()
        self._cpu: dict[int, float] = {}
        self._peak, self._stopped = 0, threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._watcher.join()

    def reading(self) -> dict[str, float]:
        return {
            "wall_seconds": round(time.monotonic() - self._started, 1),
            "cpu_seconds": round(time.process_time() - self._own_start + sum(self._cpu.copy().values()), 1),
            "peak_memory_mb": round(self._peak / 1e6),
        }

    def _watch(self) -> None:
        own = psutil.Process()
        while True:
            memory = own.memory_info().rss
            for worker in own.children():
                with contextlib.suppress(psutil.Error):
                    memory += worker.memory_info().rss
                    self._cpu[worker.pid] = sum(worker.cpu_times()[:2])
            self._peak = max(self._peak, memory)
            if self._stopped.wait(_EVERY):
                return
