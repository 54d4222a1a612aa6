"""What made a stored result."""

import platform
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from remcompanion.model.jit import available_cores

COMMAND = "REMCOMPANION_COMMAND"  # tells a notebook's kernel which command started it
_LIBRARIES = ("remcompanion", "numpy", "scipy", "numba", "pandas")


def record(command: str) -> dict[str, Any]:
    """The command, the time, the versions and the kind of machine, ready for JSON."""
    return {
        "command": command,
        "made": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
        "machine": {"system": platform.system(), "processor": platform.machine(), "cores": available_cores()},
    }
