"""Cores, memory and time: how much is ours to use, how much a process takes, and a duration in words.

Progress on standard error: a bar for someone who watches, and a few plain lines for a log.

What made a stored result.
"""

import contextlib
import hashlib
import math
import os
import platform
import re
import sys
import threading
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any, Self

import psutil
from tqdm import tqdm

from remcompanion import locations

_PROCESS = Path("/proc/self")
# For control groups of version 2 and 1: the limit, the use, and the prefix of the lines in memory.stat.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
_SECONDS_BETWEEN_SAMPLES = 0.2


def available_cores() -> int:
    """A container sees all the cores of its host, but may have the time of only a few."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_processor_quotas()])


@cache
def _processor_quotas() -> list[int]:
    quotas = []
    for group in _control_groups("cpu"):
        words = _read(group / "cpu.max") or _read(group / "cpu.cfs_quota_us") + _read(
            group / "cpu.cfs_period_us"
        )
        # No quota is written as "max" or -1.
        if limit := re.fullmatch(r"([1-9]\d*)\s+([1-9]\d*)\s*", words):
            quotas.append(math.ceil(int(limit[1]) / int(limit[2])))
    return quotas


def available_memory() -> int:
    """In a container, such as Binder's, the machine's free memory is not ours to take."""
    available = [psutil.virtual_memory().available]
    for group in _control_groups("memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            with contextlib.suppress(ValueError):
                limit = int(_read(group / limit_file))
                used = int(_read(group / use_file) or psutil.Process().memory_info().rss)
                # Cached files count as used, but give way.
                cached = re.findall(rf"(?m)^{prefix}(?:in)?active_file (\d+)", _read(group / "memory.stat"))
                available.append(limit - used + sum(map(int, cached)))
    return max(0, min(available))


def available_addresses() -> float:
    """The bytes left under `ulimit -v` and `-d`, which also count what is reserved and never used."""
    if sys.platform != "linux":
        return math.inf
    process = psutil.Process()
    taken = process.memory_info()
    limits = (
        (process.rlimit(psutil.RLIMIT_AS)[0], taken.vms),
        (process.rlimit(psutil.RLIMIT_DATA)[0], taken.data),
    )
    return min(math.inf if limit == psutil.RLIM_INFINITY else max(0, limit - used) for limit, used in limits)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it, each of whose limits binds us."""
    mounts = re.findall(
        r"(?m)^(?:\S+ ){3}(\S+) (\S+) .*- cgroup(2?) \S+ (\S+)$", _read(_PROCESS / "mountinfo")
    )
    for names, own in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _read(_PROCESS / "cgroup")):
        for root, folder, is_version_2, options in mounts:
            if not names if is_version_2 else controller in set(names.split(",")) & set(options.split(",")):
                # A container's mount starts at its own group.
                path = PurePosixPath(own)
                below = path.relative_to(root) if path.is_relative_to(root) else PurePosixPath()
                yield from (Path(folder, part) for part in (below, *below.parents))


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def peak_bytes(process: psutil.Process) -> int:
    """Linux keeps a high-water mark, which misses no spike. Elsewhere, take the present size."""
    with contextlib.suppress(OSError):
        if mark := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return int(mark[1]) * 1024
    return process.memory_info().rss


class Meter:
    """Watches a process, by default this one, and its descendants.

    Memory is the sum over the processes, so libraries that they share are counted more than once.
    """

    def __init__(self, process: psutil.Process | None = None) -> None:
        self._process, self._peak, self._stopped = process or psutil.Process(), 0, threading.Event()
        self._cpu: dict[int, float] = {}
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._sample()
        self._started, self._cpu_before = time.monotonic(), sum(self._cpu.values())
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._watcher.join()

    def reading(self) -> dict[str, float]:
        return {
            "wall_seconds": round(time.monotonic() - self._started, 1),
            "cpu_seconds": round(sum(self._cpu.copy().values()) - self._cpu_before, 1),
            "peak_memory_mb": round(self._peak / 1e6),
        }

    def _watch(self) -> None:
        while not self._stopped.wait(_SECONDS_BETWEEN_SAMPLES):
            self._sample()

    def _sample(self) -> None:
        memory, members = 0, []
        with contextlib.suppress(psutil.Error):  # any of them may have just ended
            members = [self._process, *self._process.children(recursive=True)]
        for member in members:
            with contextlib.suppress(psutil.Error):
                memory += peak_bytes(member)
                self._cpu[member.pid] = sum(member.cpu_times()[:2])
        self._peak = max(self._peak, memory)


def in_words(seconds: float) -> str:
    """A rough duration, such as "25 seconds" or "1.5 hours"."""
    if seconds < 90:
        return f"{max(5, 5 * round(seconds / 5))} seconds"
    if seconds < 5400:
        return f"{seconds / 60:.0f} minutes"
    return f"{seconds / 3600:.1f} hours" if seconds < 2 * 86400 else f"{seconds / 86400:.0f} days"


STYLE = "REMCOMPANION_PROGRESS"
_SECONDS_BETWEEN_TICKS = 0.5
_FIRST_BAR_SECONDS, _FIRST_LINE_SECONDS = 2, 10
_COUNTED = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}"
_UNCOUNTED = "{desc}: {elapsed}"


def style() -> str:
    """One of "bars", "lines" and "none"."""
    if (chosen := os.environ.get(STYLE)) in ("bars", "lines", "none"):
        return chosen
    if sys.stderr is None or os.environ.get("TQDM_DISABLE"):
        return "none"
    is_notebook = "ipykernel" in sys.modules and isinstance(
        sys.stderr, sys.modules["ipykernel"].iostream.OutStream
    )
    is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return "bars" if is_notebook or is_terminal else "lines"


def say(message: str) -> None:
    """A line of its own, above any bar."""
    if sys.stderr is not None:
        tqdm.write(message, file=sys.stderr)
        sys.stderr.flush()


class Progress:
    """Shows how a block gets on, unless it is soon over. With no `total`, it shows the time that has passed."""

    def __init__(self, label: str, total: float | None = None, *, shown: bool = True) -> None:
        self._label, self._total = label, total
        self._style = style() if shown else "none"
        self._done, self._note, self._next_line = 0.0, "", float(_FIRST_LINE_SECONDS)
        self._counting, self._ended = threading.Lock(), threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        if self._style != "none":
            self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._style != "none":
            self._ticker.join()

    def advance(self, amount: float = 1, note: str = "") -> None:
        """Any thread may call this."""
        with self._counting:
            self._done, self._note = self._done + amount, note

    def _tick(self) -> None:
        started, form = time.monotonic(), _COUNTED if self._total else _UNCOUNTED
        options = {
            "delay": _FIRST_BAR_SECONDS,
            "miniters": 0,
            "smoothing": 0,
            "leave": False,
            "disable": self._style != "bars",
        }
        with tqdm(desc=self._label, total=1, bar_format=form, **options) as bar:
            while not self._ended.wait(_SECONDS_BETWEEN_TICKS):
                share = min(self._done / self._total, 1) if self._total else 0
                if self._style == "bars":
                    bar.set_postfix_str(self._note, refresh=False)
                    bar.update(share - bar.n)
                elif line := self._line(time.monotonic() - started, share):
                    say(line)

    def _line(self, elapsed: float, share: float) -> str | None:
        """The gaps triple, up to a fifth of the whole, so that even a day's work writes only a dozen lines."""
        if elapsed < self._next_line:
            return None
        gap = min(2 * elapsed, elapsed / share / 5) if share else 2 * elapsed
        self._next_line = elapsed + max(gap, _FIRST_LINE_SECONDS)
        if not share:
            return f"{self._label}: {in_words(elapsed)} so far."
        note = f" ({self._note})" if self._note else ""
        return f"{self._label}: {share:.0%}{note}, about {in_words(elapsed / share - elapsed)} left."


COMMAND = "REMCOMPANION_COMMAND"  # tells a notebook's kernel which command started it
_LIBRARIES = ("remcompanion", "numpy", "scipy", "numba", "pandas")
_COMPUTING = ("data", "model", "inference", "analysis", "datasets", "experiments", "study")


def code_digest(*folders: str) -> str:
    """Of the source in these folders of the package, read as text so that line endings do not count."""
    paths = sorted(path for folder in folders for path in (locations.PACKAGE / folder).rglob("*.py"))
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    return hashlib.sha256(source.encode()).hexdigest()[:16]


@cache
def identity() -> str:
    """The version, and a digest of the code that computes: two checkouts can share a version number."""
    return f"{version('remcompanion')} (code {code_digest(*_COMPUTING)[:8]})"


def record(command: str) -> dict[str, Any]:
    """The command, the time, the versions and the kind of machine, ready for JSON."""
    return {
        "command": command,
        "made": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
        "machine": {"system": platform.system(), "processor": platform.machine(), "cores": available_cores()},
    }
