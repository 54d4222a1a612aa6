"""The command line. Each command is a module here with `add_parser(subparsers)` and `run(args)`.

`add_parser` adds one parser, named as the module is. Heavy imports belong inside `run`, so that
`--help` is quick.
"""

import argparse
import atexit
import gc
import importlib
import math
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version

from remcompanion.errors import InputError
from remcompanion.system import available_addresses

COMMANDS = [module.name for module in pkgutil.iter_modules(__path__)]
# How compiled libraries and Python's threads say that they got no memory.
_NO_MEMORY = re.compile(
    "failed to map segment|cannot allocate memory|can't start new thread|failed to launch worker thread|bad_alloc",
    re.IGNORECASE,
)
_FEWEST_ADDRESSES = 300e6
_OUT_OF_MEMORY = (
    "out of memory. Use fewer actors, terms, draws or --jobs, or allow more memory: close other programs, or "
    "raise the container's limit or ulimit -v and -d."
)


def make_parser() -> argparse.ArgumentParser:
    """The parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="remcompanion",
        description="Fit relational event models, rerun the paper's study, and build its companion book.",
        epilog="'remcompanion COMMAND --help' describes a command.",
    )
    parser.add_argument("--version", action="version", version=f"remcompanion {version('remcompanion')}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name in COMMANDS:
        importlib.import_module(f"{__name__}.{name}").add_parser(subparsers)
    parser.commands = subparsers.choices
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 2 for bad input, 1 for other failures, 130 for Ctrl-C."""
    if argv is None:  # the process is ours
        _collect_seldom()
    try:
        return _dispatch(argv)
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except BrokenPipeError:
        # The reader of our output has gone, so Python must not flush to it on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return _fail("interrupted.", 130)
    except Exception as error:
        if _is_out_of_memory(error):
            detail = str(error).strip().rpartition("\n")[2]
            return _fail(f"error: {_OUT_OF_MEMORY}" + f"\n{detail}" * bool(detail), 1)
        if not isinstance(error, OSError):
            raise
        return _fail(
            f"error: {error.filename}: {error.strerror}." if error.filename else f"error: {error}", 1
        )


def _collect_seldom() -> None:
    """The libraries' many objects are never garbage. Python would search them as they load, and again at exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _is_out_of_memory(error: BaseException | None) -> bool:
    """A library may have wrapped it in an error of its own."""
    if error is None:
        return False
    is_itself = isinstance(error, MemoryError) or bool(_NO_MEMORY.search(str(error)))
    return is_itself or _is_out_of_memory(error.__cause__ or error.__context__)


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = make_parser()
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help()
        return 2
    if args.command != "init":
        _spare_addresses()
    return importlib.import_module(f"{__name__}.{args.command}").run(args) or 0


def _spare_addresses() -> None:
    """Under `ulimit -v`, libraries must not reserve what we need. Some hang or abort if they cannot even load."""
    if (available := available_addresses()) < _FEWEST_ADDRESSES:
        raise InputError(
            f"This process's limit leaves {available / 1e9:.2f} GB of memory, too little to load the libraries. "
            "Raise ulimit -v and -d to 1.5 GB or more."
        )
    if available < math.inf:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def _fail(message: str, status: int) -> int:
    print(f"remcompanion: {message}", file=sys.stderr)
    return status
