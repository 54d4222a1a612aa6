"""Run one notebook with papermill, in a kernel of its own, and measure it."""

import contextlib
import logging
import os
import re
import shlex
import sys
import tempfile
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import IO, Any

import jupytext
import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

from remcompanion import system as progress
from remcompanion import system as provenance
from remcompanion.book import tool_command
from remcompanion.book.chapters import Chapter
from remcompanion.errors import InputError
from remcompanion.system import peak_bytes

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}

# Idle threads that spin would take the cores from the notebook that runs alongside.
_SHARING = {"OPENBLAS_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"}
_SECONDS_BETWEEN_SAMPLES = 0.2

# All that papermill and its kernel manager would log, `_failure` says better.
logging.getLogger("papermill").addHandler(logging.NullHandler())


class _Kernel:
    """A kernel of this environment, whatever other kernel the user has named python3."""

    def __init__(self, environment: dict[str, str], log: IO[bytes]) -> None:
        self._process: psutil.Process | None = None
        command = [*tool_command("remcompanion.book.kernel", "launch"), "-f", "{connection_file}"]
        spec = KernelSpec(argv=command, language="python")
        kernel = self

        class Manager(AsyncKernelManager):
            kernel_spec = spec

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**options, env=environment, stdout=2, stderr=log)
                kernel._process = psutil.Process(self.provisioner.pid)  # type: ignore[union-attr]

        self.manager = Manager

    def processes(self) -> list[psutil.Process]:
        """The kernel and all that it has started."""
        with contextlib.suppress(psutil.Error):
            return [*self._process.children(recursive=True), self._process] if self._process else []
        return []


def execute(chapter: Chapter, settings: dict[str, Any], stop: threading.Event | None = None) -> NotebookNode:
    """The executed notebook, with its seconds and peak memory in `metadata.remcompanion`.

    The kernel runs in the working folder, and what it writes to stderr goes to ours. With `stop`, the
    notebook is one of several: it shows no progress, and ends early when the event is set.
    """
    with tempfile.TemporaryDirectory(prefix="remcompanion-") as scratch:
        source, result, log = (Path(scratch, name) for name in ("in.ipynb", "out.ipynb", "log"))
        nbformat.write(_as_notebook(chapter), source)
        with log.open("wb") as errors, ThreadPoolExecutor(1) as thread:
            kernel = _Kernel(
                _environment(stop is None) | {provenance.COMMAND: _command(chapter, settings)}, errors
            )
            running = thread.submit(
                papermill.execute_notebook,
                source,
                result,
                settings,
                progress_bar=False,
                request_save_on_cell_execute=False,
                kernel_manager_class=kernel.manager,
                stderr_file=sys.stderr,
                # Other parameters may start long work, and the chapter prints how long.
                stdout_file=sys.stderr if settings else None,
            )
            measured = _supervise(running, kernel, stop or threading.Event())
        if error := running.exception():
            raise _failure(chapter, result, log, error)
        return _tidied(nbformat.read(result, as_version=4), measured)


def _environment(is_alone: bool) -> dict[str, str]:
    """The kernel cannot see where its stderr ends up, so it is told how to show progress."""
    style = progress.style() if is_alone else "none"
    no_other_bars = {} if style == "bars" else {"TQDM_DISABLE": "1"}
    return ({} if is_alone else _SHARING) | no_other_bars | os.environ | {progress.STYLE: style}


def _command(chapter: Chapter, settings: dict[str, Any]) -> str:
    flags = [word for name, value in settings.items() for word in ("-p", name, str(value))]
    return shlex.join(["remcompanion", "run", chapter.name, *flags])


def _as_notebook(chapter: Chapter) -> NotebookNode:
    notebook = jupytext.reads(chapter.text, fmt="py:percent")
    notebook.metadata = {"kernelspec": _KERNEL}
    return notebook


def _supervise(running: Future, kernel: _Kernel, stop: threading.Event) -> dict[str, float]:
    started, peak = time.perf_counter(), 0
    try:
        while not wait([running], _SECONDS_BETWEEN_SAMPLES).done and not stop.is_set():
            with contextlib.suppress(psutil.Error):  # one of them may have just ended
                peak = max(peak, sum(map(peak_bytes, kernel.processes())))
    finally:
        while not running.done():  # the kernel may not have started yet
            for process in kernel.processes():
                with contextlib.suppress(psutil.Error):
                    process.kill()
            wait([running], _SECONDS_BETWEEN_SAMPLES)
    return {"seconds": round(time.perf_counter() - started, 1), "peak_mb": round(peak / 1e6)}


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
    notebook.metadata["remcompanion"] = measured
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
        cell.metadata.pop("papermill", None)
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return notebook
