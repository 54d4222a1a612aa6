"""What made a stored result."""

import hashlib
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

from remcompanion import locations
from remcompanion.resources import available_cores

COMMAND = "REMCOMPANION_COMMAND"  # tells a notebook's kernel which command started it
_LIBRARIES = ("remcompanion", "numpy", "scipy", "numba", "pandas")
_COMPUTING = (
    *("events", "model", "inference", "evaluation", "fitting"),
    *("datasets", "paper", "study", "experiments"),
)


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
