"""Run one notebook with papermill, in a kernel of its own, and measure it."""

import contextlib
import logging
import os
import re
import shlex
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

from remcompanion import system
from remcompanion.book import tool_command
from remcompanion.book.chapters import Chapter
from remcompanion.errors import InputError

# Idle threads that spin would take the cores from the notebook that runs alongside.
_SHARING = {"OPENBLAS_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"}

# All that papermill and its kernel manager would log, `_failure` says better.
logging.getLogger("papermill").addHandler(logging.NullHandler())


def execute(chapter: Chapter, settings: dict[str, Any], stop: threading.Event | None = None) -> NotebookNode:
    """The executed notebook, with its seconds and peak memory in `metadata.remcompanion`.

    The kernel runs in the working folder, and what it writes to stderr goes to ours. With `stop`, the
    notebook is one of several: it shows no progress, and ends early when the event is set.
    """
    notebook = jupytext.reads(chapter.text, fmt="py:percent")
    notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    environment = _environment(chapter, settings, is_alone=stop is None)
    meters: list[system.Meter] = []  # empty until the kernel has started

    class Manager(AsyncKernelManager):
        """Starts a kernel of this environment, whatever other kernel the user has named python3."""

        kernel_spec = KernelSpec(
            argv=[*tool_command("remcompanion.book", "kernel"), "-f", "{connection_file}"]
        )

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options, env=environment, stdout=2, stderr=errors)
            process = psutil.Process(self.provisioner.pid)  # type: ignore[union-attr]
            meters.append(stack.enter_context(system.Meter(process)))

    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="remcompanion-"))
        source, result, log = (Path(scratch, name) for name in ("in.ipynb", "out.ipynb", "log"))
        nbformat.write(notebook, source)
        errors = stack.enter_context(log.open("wb"))
        running = stack.enter_context(ThreadPoolExecutor(1)).submit(
            papermill.execute_notebook,
            source,
            result,
            settings,
            progress_bar=False,
            request_save_on_cell_execute=False,
            kernel_manager_class=Manager,
            stderr_file=sys.stderr,
            # Other parameters may start long work, and the chapter prints how long.
            stdout_file=sys.stderr if settings else None,
        )
        try:
            while not (running.done() or stop and stop.is_set()):
                wait([running], 0.2)
        finally:
            while not wait([running], 0.2).done:
                for process in meters[0].processes() if meters else []:
                    with contextlib.suppress(psutil.Error):
                        process.kill()
        if error := running.exception():
            raise _failure(chapter, result, log, error)
        return _tidied(nbformat.read(result, as_version=4), meters[0].reading())


def _environment(chapter: Chapter, settings: dict[str, Any], is_alone: bool) -> dict[str, str]:
    """The kernel cannot see which command started it, nor where its stderr ends up, so it is told."""
    flags = [word for name, value in settings.items() for word in ("-p", name, str(value))]
    style = system.style() if is_alone else "none"
    told = {system.STYLE: style, system.COMMAND: shlex.join(["remcompanion", "run", chapter.name, *flags])}
    no_other_bars = {} if style == "bars" else {"TQDM_DISABLE": "1"}
    return ({} if is_alone else _SHARING) | no_other_bars | os.environ | told


def _failure(chapter: Chapter, result: Path, log: Path, error: BaseException) -> Exception:
    cells = nbformat.read(result, as_version=4).cells if result.is_file() else []
    errors = [out for cell in cells for out in cell.get("outputs", []) if out.output_type == "error"]
    if not errors:
        last_line = log.read_text(errors="replace").strip().rpartition("\n")[2] or error
        return ChildProcessError(f"{chapter.name} ended early, perhaps for want of memory. {last_line}")
    if errors[0].ename == InputError.__name__:
        return InputError(f"{chapter.name}: {errors[0].evalue}")
    if errors[0].ename.endswith("MemoryError"):
        return MemoryError(f"{chapter.name}: {errors[0].evalue}".removesuffix(": "))
    trace = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(errors[0].traceback))
    return ChildProcessError(f"a cell of {chapter.name} failed.\n{trace}")


def _tidied(notebook: NotebookNode, measured: dict[str, float]) -> NotebookNode:
    """Without stderr, time stamps and scratch paths."""
    del notebook.metadata.papermill["input_path"], notebook.metadata.papermill["output_path"]
    notebook.metadata.pop("widgets", None)
    notebook.metadata["remcompanion"] = {
        "seconds": measured["wall_seconds"],
        "peak_mb": measured["peak_memory_mb"],
    }
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
        cell.metadata.pop("papermill", None)
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return notebook
