"""This process and its machine: the cores and memory that are ours, what work takes, and how it gets on."""

import atexit
import contextlib
import gc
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
STYLE = "REMCOMPANION_PROGRESS"
COMMAND = "REMCOMPANION_COMMAND"  # tells a notebook's kernel which command started it
_SECONDS_BETWEEN_LOOKS, _FIRST_BAR_SECONDS, _FIRST_LINE_SECONDS = 0.2, 2, 10
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}"
_LIBRARIES = ("remcompanion", "numpy", "scipy", "numba", "pandas")
_COMPUTING = ("data", "model", "inference", "analysis", "datasets", "experiments", "study")


def available_cores() -> int:
    """A container sees all the cores of its host, but may have the time of only a few."""
    import joblib  # which imports NumPy, too slow for --help

    return joblib.cpu_count()


def available_memory() -> int:
    """In a container, such as Binder's, the machine's free memory is not ours to take."""
    available = [psutil.virtual_memory().available]
    for group in _control_groups():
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


def _control_groups() -> Iterator[Path]:
    """The folders of this process's control group and of all above it, each of whose limits binds us."""
    owns = re.findall(r"(?m)^\d+:(?:memory)?:(.*)$", _read(_PROCESS / "cgroup"))
    for root, folder in re.findall(
        r"(?m)^(?:\S+ ){3}(\S+) (\S+) .*- cgroup2? ", _read(_PROCESS / "mountinfo")
    ):
        for own in map(PurePosixPath, owns):
            # A container's mount starts at its own group.
            below = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
            yield from (Path(folder, part) for part in (below, *below.parents))


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def collect_seldom() -> None:
    """The libraries' many objects are never garbage. Python would search them as they load, and again at exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def peak_bytes(process: psutil.Process) -> int:
    """Linux keeps a high-water mark, which misses no spike. Elsewhere, take the present size."""
    mark = re.search(r"VmHWM:\s*(\d+)", _read(Path(f"/proc/{process.pid}/status")))
    return int(mark[1]) * 1024 if mark else process.memory_info().rss


class _Watcher(threading.Thread):
    """A thread that runs beside a `with` block, until `_ended` is set."""

    def __enter__(self) -> Self:
        self._ended, self._began, self.daemon = threading.Event(), time.monotonic(), True
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self.join()


class Meter(_Watcher):
    """Watches a process, by default this one, and its descendants.

    Memory is the sum over the processes, so libraries that they share are counted more than once.
    """

    def __init__(self, process: psutil.Process | None = None) -> None:
        super().__init__()
        self._process, self._peak = process or psutil.Process(), 0
        self._cpu: dict[int, float] = {}
        self._sample()
        self._cpu_before = sum(self._cpu.values())

    def run(self) -> None:
        while not self._ended.wait(_SECONDS_BETWEEN_LOOKS):
            self._sample()

    def reading(self) -> dict[str, float]:
        return {
            "wall_seconds": round(time.monotonic() - self._began, 1),
            "cpu_seconds": round(sum(self._cpu.copy().values()) - self._cpu_before, 1),
            "peak_memory_mb": round(self._peak / 1e6),
        }

    def processes(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.Error):
            return [*self._process.children(recursive=True), self._process]
        return []

    def _sample(self) -> None:
        memory = 0
        for member in self.processes():
            with contextlib.suppress(psutil.Error):  # it may have just ended
                memory += peak_bytes(member)
                self._cpu[member.pid] = sum(member.cpu_times()[:2])
        self._peak = max(self._peak, memory)


class Progress(_Watcher):
    """Shows how a block gets on, unless it is soon over: as a bar for someone who watches, or as lines for a log.

    With no `total`, it shows the time that has passed.
    """

    def __init__(self, label: str, total: float | None = None, *, shown: bool = True) -> None:
        super().__init__()
        self._label, self._total, self._style = label, total or math.inf, style() if shown else "none"
        self._done, self._note, self._next_line = 0.0, "", float(_FIRST_LINE_SECONDS)
        self._counting = threading.Lock()

    def advance(self, amount: float = 1, note: str = "") -> None:
        """Any thread may call this."""
        with self._counting:
            self._done, self._note = self._done + amount, note

    def run(self) -> None:
        if self._style == "none":
            return
        form = _BAR if self._total < math.inf else "{desc}: {elapsed}"
        manner = {"delay": _FIRST_BAR_SECONDS, "miniters": 0, "smoothing": 0, "leave": False}
        with tqdm(desc=self._label, total=1, bar_format=form, disable=self._style != "bars", **manner) as bar:
            while not self._ended.wait(_SECONDS_BETWEEN_LOOKS):
                share = min(self._done / self._total, 1)
                bar.set_postfix_str(self._note, refresh=False)
                bar.update(share - bar.n)
                if self._style == "lines" and (line := self._line(time.monotonic() - self._began, share)):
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


def style() -> str:
    """One of "bars", "lines" and "none"."""
    if (chosen := os.environ.get(STYLE)) in ("bars", "lines", "none"):
        return chosen
    if sys.stderr is None or os.environ.get("TQDM_DISABLE"):
        return "none"
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return "bars" if is_notebook or is_terminal else "lines"


def say(message: str) -> None:
    """A line of its own, above any bar."""
    if sys.stderr is not None:
        tqdm.write(message, file=sys.stderr)
        sys.stderr.flush()


def in_words(seconds: float) -> str:
    """A rough duration, such as "25 seconds" or "1.5 hours"."""
    if seconds < 90:
        return f"{max(5, 5 * round(seconds / 5))} seconds"
    if seconds < 5400:
        return f"{seconds / 60:.0f} minutes"
    return f"{seconds / 3600:.1f} hours" if seconds < 2 * 86400 else f"{seconds / 86400:.0f} days"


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
