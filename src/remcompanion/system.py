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
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any, Self

import psutil
from tqdm import tqdm

from remcompanion import locations

_OWN_GROUPS, _ALL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For control groups of version 2 and 1: their folder, the limit, the use, and the prefix in memory.stat.
_MEMORY_FILES = (
    ("", "memory.max", "memory.current", ""),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
STYLE = "REMCOMPANION_PROGRESS"
COMMAND = "REMCOMPANION_COMMAND"  # tells a notebook's kernel which command started it
_SECONDS_BETWEEN_LOOKS, _FIRST_LINE_SECONDS = 0.2, 10.0
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}"
_BAR_MANNER = {"delay": 2, "miniters": 0, "smoothing": 0, "leave": False, "disable": False}
_LIBRARIES = ("remcompanion", "numpy", "scipy", "numba", "pandas")
_COMPUTING = ("data", "model", "inference", "analysis", "datasets", "experiments", "study")


def available_cores() -> int:
    """A container sees all the cores of its host, but may have the time of only a few."""
    import joblib  # which imports NumPy, too slow for --help

    return joblib.cpu_count()


def available_memory() -> int:
    """In a container, such as Binder's, the machine's free memory is not ours to take."""
    available = [psutil.virtual_memory().available]
    owns = map(Path, re.findall(r"(?m)^\d+:(?:memory)?:/(.*)$", _read(_OWN_GROUPS)))
    groups = {group for own in owns for group in (own, *own.parents)}  # the limit of each binds us
    for group, (top, limit_file, use_file, prefix) in product(groups, _MEMORY_FILES):
        folder = _ALL_GROUPS / top / group
        if (limit := _read(folder / limit_file).strip()).isdecimal():
            used = int(_read(folder / use_file) or psutil.Process().memory_info().rss)
            # Cached files count as used, but give way.
            cached = re.findall(rf"(?m)^{prefix}(?:in)?active_file (\d+)", _read(folder / "memory.stat"))
            available.append(int(limit) - used + sum(map(int, cached)))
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


class Watcher(threading.Thread):
    """A thread that runs beside a `with` block, until `ended` is set."""

    def __enter__(self) -> Self:
        self.ended, self.began, self.daemon = threading.Event(), time.monotonic(), True
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.ended.set()
        self.join()


class Meter(Watcher):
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
        while not self.ended.wait(_SECONDS_BETWEEN_LOOKS):
            self._sample()

    def reading(self) -> dict[str, float]:
        return {
            "wall_seconds": round(time.monotonic() - self.began, 1),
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


class Progress(Watcher):
    """Shows how a block gets on, unless it is soon over: as a bar for someone who watches, or as lines for a log.

    With no `total`, it shows the time that has passed.
    """

    def __init__(self, label: str, total: float | None = None, *, shown: bool = True) -> None:
        super().__init__()
        self._label, self._total, self._style = label, total or math.inf, style() if shown else "none"
        self._share, self._note = 0.0, ""

    def advance(self, amount: float = 1, note: str = "") -> None:
        """Any thread may call this. If two collide, only the display is out."""
        self._share, self._note = min(self._share + amount / self._total, 1), note

    def run(self) -> None:
        if self._style == "bars":
            form = _BAR if self._total < math.inf else "{desc}: {elapsed}"
            with tqdm(desc=self._label, total=1, bar_format=form, **_BAR_MANNER) as bar:
                while not self.ended.wait(_SECONDS_BETWEEN_LOOKS):
                    bar.set_postfix_str(self._note, refresh=False)
                    bar.update(self._share - bar.n)
        elif self._style == "lines":
            gap = _FIRST_LINE_SECONDS
            while not self.ended.wait(gap):
                # The gaps double, so that even a day's work writes only a dozen lines.
                gap = elapsed = time.monotonic() - self.began
                if share := self._share:
                    note, left = f" ({self._note})" if self._note else "", elapsed / share - elapsed
                    say(f"{self._label}: {share:.0%}{note}, about {in_words(left)} left.")
                else:
                    say(f"{self._label}: {in_words(elapsed)} so far.")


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
