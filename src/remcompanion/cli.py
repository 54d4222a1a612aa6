"""The command line. Each command imports what is heavy only when it runs, so that `--help` is quick."""

import argparse
import ast
import contextlib
import io
import math
import os
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from remcompanion import errors, locations, system
from remcompanion.errors import InputError, check_share, check_whole, warnings_last
from remcompanion.inference import settings

_PYTHON_ONLY = ("progress", "with_ebr", "labels")
# How compiled libraries and Python's threads say that they got no memory.
_NO_MEMORY = re.compile(
    "failed to map segment|cannot allocate memory|can't start new thread|failed to launch worker thread|bad_alloc",
    re.IGNORECASE,
)
_OUT_OF_MEMORY = (
    "out of memory. Use fewer actors, terms, draws or --jobs, or allow more memory: close other programs, or "
    "raise the container's limit or ulimit -v and -d."
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 2 for bad input, 1 for other failures, 130 for Ctrl-C."""
    if argv is None:  # the process is ours
        system.collect_seldom()
        argv = sys.argv[1:]
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A name may have letters that the encoding lacks, and a warning must follow the lines before it.
            sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        errors.in_command = True
        flags = vars((parser := make_parser()).parse_args(argv))
        if not (command := flags.pop("command", None)):
            parser.print_help()
            return 2
        if command is _study:
            flags["command"] = shlex.join(["remcompanion", *argv])
        if command is not _init:
            _spare_addresses()
        return command(**flags) or 0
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
            return _fail(f"error: {_OUT_OF_MEMORY}\n{detail}".strip(), 1)
        if not isinstance(error, OSError):
            raise
        cause = f"{error.filename}: {error.strerror}." if error.filename else error
        return _fail(f"error: {cause}", 1)
    finally:
        errors.in_command = False


def _fail(message: str, status: int) -> int:
    print(f"remcompanion: {message}", file=sys.stderr)
    return status


def _is_out_of_memory(error: BaseException | None) -> bool:
    """A library may have wrapped it in an error of its own."""
    while error and not (isinstance(error, MemoryError) or _NO_MEMORY.search(str(error))):
        error = error.__cause__ or error.__context__
    return error is not None


def _spare_addresses() -> None:
    """Under `ulimit -v`, libraries must not reserve what we need. Some hang or abort if they cannot even load."""
    if (available := system.available_addresses()) < 300e6:
        raise InputError(
            f"This process's limit leaves {available / 1e9:.2f} GB of memory, too little to load the libraries. "
            "Raise ulimit -v and -d to 1.5 GB or more."
        )
    if available < math.inf:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def make_parser() -> Any:
    """The parser of all commands. Its `commands` holds the parser of each, by name."""
    parser: Any = argparse.ArgumentParser(
        prog="remcompanion",
        description="Fit relational event models, rerun the paper's study, and build its companion book.",
        epilog="'remcompanion COMMAND --help' describes a command.",
    )
    parser.add_argument("--version", action="version", version=f"remcompanion {version('remcompanion')}")
    subparsers = parser.add_subparsers(metavar="COMMAND", title="commands")
    parser.commands = subparsers.choices

    def add(run: Callable[..., Any], output: str = "", default: str | None = None) -> Any:
        """A command takes its name and its help from its function."""
        name, text = run.__name__.strip("_"), str(run.__doc__)
        summary = text.splitlines()[0]
        command = subparsers.add_parser(name, help=summary, description=text, add_help=run is not _run)
        command.set_defaults(command=run)
        if output:
            command.set_defaults(output=default)
            command.add_argument("--output", type=Path, metavar="DIR", required=not default, help=output)
        return command

    fit = add(_fit)
    fit.add_argument("events", metavar="EVENTS", help="time, sender, receiver: text, xlsx, Parquet, Stata, R")
    fit.add_argument("--actors", metavar="FILE", help="one row for each actor at risk, with attributes")
    fit.add_argument(
        "--output", type=Path, metavar="DIR", help="the folder for the tables, figures and draws"
    )
    fit.add_argument("--quiet", action="store_true", help="show no progress and no time estimate")
    _add_keywords(fit.add_argument_group("the model"), "analysis/fit.py", "fit")
    _add_keywords(fit.add_argument_group("checking the model"), "analysis/result.py", "save")
    _add_keywords(fit.add_argument_group("the data"), "data/read.py", "read_events")

    table = add(_table)
    table.add_argument("folders", nargs="+", metavar="DIR", help="the output folder of a fit")
    table.add_argument("--output", metavar="FILE", help="the table, as .tex, .docx, .html, .md or .csv")
    table.add_argument("--figure", metavar="FILE", help="its forest plot, as .pdf, .svg or .png")
    table.add_argument("--names", nargs="+", metavar="NAME", help="of the columns (default: the folders')")
    table.add_argument(
        "--label", nargs=2, action="append", metavar=("TERM", "TEXT"), help="a term in your words"
    )
    _add_keywords(table, "analysis/table.py", "table")

    run = add(_run, "where to write (default: %(default)s)", "_build/runs")
    run.add_argument("chapter", nargs="?", metavar="CHAPTER", help="a chapter's name, such as 04_selection")
    run.add_argument("-h", "--help", action="store_true", help="list the chapters, or CHAPTER's parameters")
    text = "set a parameter; write a list as 100,400 and a range as 1-20"
    run.add_argument("-p", "--parameter", nargs=2, action="append", metavar=("NAME", "VALUE"), help=text)

    build = add(_build, "where to write (default: %(default)s)", "_build")
    build.add_argument("--parameters", type=Path, metavar="FILE.yml", help="lines such as 'threshold: 0.2'")
    build.add_argument("--jobs", type=int, default=2, metavar="N", help="notebooks run at once (default: 2)")

    add(_init).add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")

    study = add(_study, "a new or earlier study folder")
    study.add_argument("--jobs", metavar="N", help="worker processes (default: one a core, as memory allows)")
    study.add_argument("--scheduler", metavar="ADDRESS", help="Dask's, such as tcp://127.0.0.1:8786")
    _add_keywords(study, "study/study.py", "run_study")

    add(_spotify, "where to write; the book reads data/results/spotify")
    return parser


def _add_keywords(group: Any, file: str, name: str) -> None:
    """A flag for each keyword of a function, with its help from the docstring. One that is left out is not passed.

    The function is read from its source, as importing it takes seconds. The help ends before "In Python, ".
    """
    nodes = ast.walk(ast.parse((locations.PACKAGE / file).read_bytes()))
    function: Any = next(node for node in nodes if isinstance(node, ast.FunctionDef) and node.name == name)
    texts = dict(re.findall(r"(?m)^ {4}(\w+): (.*(?:\n {5}.*)*)", str(ast.get_docstring(function))))
    defaults = function.args.defaults + function.args.kw_defaults
    keywords = (function.args.args + function.args.kwonlyargs)[-len(defaults) :]
    for keyword, default in zip(keywords, defaults, strict=True):
        if keyword.arg in _PYTHON_ONLY:
            continue
        text = re.sub(r"\[([^][]+)\]\(\S+?\)", r"\1", " ".join(texts[keyword.arg].split()))  # no links
        text = text.partition(" In Python, ")[0].replace("`None` is", "By default,")
        text = text.replace("`", "").replace("%", "%%")
        written = ast.unparse(default).removeprefix("settings.")
        if value := getattr(settings, written) if written.isupper() else ast.literal_eval(written):
            text += f" Default: {value}."
        kinds = ast.unparse(keyword.annotation).split(" | ")
        takes = {"type": partial(_as_value, kinds)}
        how = {"action": "store_true"} if "bool" in kinds else takes
        text, *opposite = re.split(r" False is (--\w+): ", text)
        place = group.add_mutually_exclusive_group() if opposite else group
        add = partial(place.add_argument, dest=keyword.arg, default=argparse.SUPPRESS)
        with contextlib.suppress(argparse.ArgumentError):  # a flag that the command has already stays
            add(f"--{keyword.arg.replace('_', '-')}", help=text, **how)
        if opposite:
            add(opposite[0], help=opposite[1], action="store_false")


def _as_value(kinds: list[str], text: str) -> Any:
    """A number, where the keyword takes one. All else stays text, such as a time, for the function to judge."""
    with contextlib.suppress(ValueError):
        if "int" in kinds:
            return int(text)
        if "float" in kinds and "str" not in kinds:
            return float(text)
    return text


def _fit(output: Path | None, quiet: bool, **flags: Any) -> None:
    """Fit a relational event model to your own data, and select its terms.

    Example: remcompanion fit calls.csv --actors staff.csv --output results
    """
    from remcompanion.analysis.fit import fit
    from remcompanion.analysis.output import check_folder, goodness, inflation, prediction, wrapped

    extras = flags.keys() & {"holdout", "collinearity", "goodness", "pareto_k"}
    asked = {name: flags.pop(name) for name in extras}
    if output:
        check_folder(output.expanduser(), "goodness" in asked)
    if "holdout" in asked:
        check_share("The holdout", asked["holdout"], 0.2)
    with warnings_last():
        result = fit(**flags, progress=not quiet)
        try:
            written = result.save(output, **asked) if output else []
        finally:
            print(str(result))  # A full disk must not cost the user the result.
        if "holdout" in asked:
            is_sampled = isinstance(result.settings["controls"], int)
            print(wrapped(prediction(result.hit_rates(holdout=asked["holdout"]), is_sampled)))
        if "collinearity" in asked:
            print(wrapped(inflation(result.vif())))
        if "goodness" in asked:
            print(goodness(result.goodness_of_fit()))
        saved = f"Written to {output}: {', '.join(path.name for path in written)}."
        print(wrapped(f"\n{saved if output else 'To keep the tables and figures, add --output DIR.'}"))


def _table(folders: list[str], output: str, figure: str, names: list[str], label: Any, **flags: Any) -> None:
    """Put saved fits side by side, for a paper.

    Example: remcompanion table plain full --label psABBA Reply --output models.docx
    """
    from remcompanion.analysis.table import table

    own = [Path(folder).resolve().name for folder in folders]
    names = names or (own if len(set(own)) == len(own) else folders)
    if not len(set(names)) == len(names) == len(folders):
        raise InputError(f"Give --names a different name for each of the {len(folders)} folders.")
    print(made := table(dict(zip(names, folders, strict=True)), labels=dict(label or ()), **flags))
    for path, write in ((output, made.save), (figure, made.plot)):
        if path:
            write(path)
            print(f"Written to {path}.")


def _run(chapter: str | None, parameter: list[Any] | None, output: Path, help: bool) -> None:
    """Run one chapter, with your own parameters.

    It writes DIR/CHAPTER.ipynb and the page DIR/CHAPTER.html.
    """
    from remcompanion.book import chapters

    root = locations.book_sources()
    if help:
        print(f"{make_parser().commands['run'].format_help()}\n{chapters.listing(root, chapter)}")
        return
    if not chapter:
        raise InputError(f"Name the chapter to run.\n{chapters.listing(root)}")
    from remcompanion.book.build import run

    notebook, page = run(chapters.find(root, chapter), dict(parameter or ()), output)
    print(f"The notebook is at {notebook}\nThe page is at {page}")


def _build(output: Path, parameters: Path | None, jobs: int) -> None:
    """Build the whole book.

    It runs the notebooks that changed, and writes DIR/html/index.html.
    """
    from remcompanion.book.build import build

    check_whole("--jobs", jobs, 1, 1024)
    print(f"The book is at {build(locations.book_sources(), output, parameters, jobs)}")


def _init(folder: Path) -> None:
    """Copy out a book that you can edit.

    DIR gets the notebooks, their drawing helpers and the pages. Inside it, 'run' and 'build' use your copy.
    """
    from remcompanion.book.site import copy_book

    copy_book(folder)
    print(f"The book is in {folder}. Edit its notebooks, then run 'remcompanion build' in that folder.")


def _study(command: str, **flags: Any) -> int:
    """Run the simulation study, or a part of it.

    If it is stopped, the same command goes on from there. Write a list as 100,400 and effects as psABBA=1,otp=0.
    """
    from remcompanion.study.study import run_command

    try:
        n_fits, folder = run_command(flags, command), flags["output"]
    except KeyboardInterrupt:
        system.say(f"Stopped. What was finished is kept. To go on, run the same command:\n  {command}")
        return 130
    print(f"{folder} holds {n_fits:,} fits. The scores are in {folder / 'tables.csv'}")
    return 0


def _spotify(output: Path) -> None:
    """Compute the stored Spotify results again.

    The paper's analysis and five variants take a few minutes. The files are read from the folder
    REMCOMPANION_DATA, or else downloaded.
    """
    from remcompanion.study.spotify import make

    make(output)
    print(f"The results are in {output}")
