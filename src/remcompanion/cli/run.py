"""`remcompanion run`."""

import argparse
from pathlib import Path

from remcompanion import locations
from remcompanion.errors import InputError


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "run",
        add_help=False,
        help="run one chapter, with your own parameters",
        description="Run one chapter, and write DIR/CHAPTER.ipynb and the page DIR/CHAPTER.html.",
    )
    parser.add_argument(
        "chapter", nargs="?", metavar="CHAPTER", help="a chapter's name, such as 04_selection"
    )
    parser.add_argument(
        "-h", "--help", action="store_true", help="list the chapters, or CHAPTER's parameters"
    )
    parser.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter; write a list as 100,400 and a range as 1-20",
    )
    parser.add_argument(
        "--output", type=Path, default=Path("_build/runs"), metavar="DIR", help="default: _build/runs"
    )
    parser.set_defaults(usage=parser.format_help)


def run(args: argparse.Namespace) -> None:
    if args.help:
        print(args.usage(), _list_parameters(args.chapter) if args.chapter else _list_chapters(), sep="\n")
        return
    if not args.chapter:
        raise InputError(f"Name the chapter to run.\n{_list_chapters()}")
    from remcompanion.book import build as single
    from remcompanion.book import chapters

    chapter = chapters.find(locations.book_sources(), args.chapter)
    notebook, page = single.run(chapter, dict(args.parameter), args.output)
    print(f"The notebook is at {notebook}\nThe page is at {page}")


def _list_chapters() -> str:
    from remcompanion.book import chapters

    every = chapters.every(locations.book_sources()).values()
    return "\n".join(["chapters:", *(f"  {chapter.name:<26}{chapter.title}" for chapter in every)])


def _list_parameters(name: str) -> str:
    from remcompanion.book import chapters

    chapter = chapters.find(locations.book_sources(), name)
    lines = [
        f"  {name} = {default}\n      {comment}" for name, (default, comment) in chapter.parameters.items()
    ]
    return "\n".join([f"parameters of {chapter.name}, with their defaults:", *(lines or ["  none"])])
