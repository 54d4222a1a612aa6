"""The command line. Each command is a module here with `add_parser(subparsers)` and `run(args)`.

`add_parser` adds one parser, named as the module is. Heavy imports belong inside `run`, so that
`--help` is quick.
"""

import argparse
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import version

from remcompanion.errors import InputError

COMMANDS = [module.name for module in pkgutil.iter_modules(__path__)]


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
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 2 for bad input, 1 for other failures, 130 for Ctrl-C."""
    try:
        return _dispatch(argv)
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except BrokenPipeError:
        # The reader of our output has gone, so Python must not flush to it on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(
            f"error: {error.filename}: {error.strerror}." if error.filename else f"error: {error}", 1
        )
    except KeyboardInterrupt:
        return _fail("interrupted.", 130)


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = make_parser()
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help()
        return 2
    return importlib.import_module(f"{__name__}.{args.command}").run(args) or 0


def _fail(message: str, status: int) -> int:
    print(f"remcompanion: {message}", file=sys.stderr)
    return status
