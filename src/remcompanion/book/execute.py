"""Run one notebook with papermill, in a process of its own, and measure it."""

import contextlib
import os
import re
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import psutil
import yaml
from nbformat import NotebookNode

from remcompanion.book import tool_command
from remcompanion.book.chapters import Chapter
from remcompanion.errors import InputError

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}

# Idle threads that spin would take the cores from the notebook that runs alongside.
_SHARING = {"OPENBLAS_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive", "TQDM_DISABLE": "1"}
_OWN_KERNEL = {"JUPYTER_PREFER_ENV_PATH": "1"}  # the user may have another kernel named python3
_SECONDS_BETWEEN_SAMPLES = 0.2


def execute(chapter: Chapter, settings: dict[str, Any], stop: threading.Event | None = None) -> NotebookNode:
    """The executed notebook, with its seconds and peak memory in `metadata.remcompanion`.

    The kernel runs in the working folder, and what it writes to stderr goes to ours. With `stop`, the
    notebook is one of several: it shows no progress bars, and ends early when the event is set.
    """
    with tempfile.TemporaryDirectory(prefix="remcompanion-") as scratch:
        source, result, values, log = (
            Path(scratch, name) for name in ("in.ipynb", "out.ipynb", "p.yml", "log")
        )
        nbformat.write(_as_notebook(chapter), source)
        values.write_text(yaml.safe_dump(settings), encoding="utf-8")
        command = [*tool_command("papermill.cli", "papermill"), str(source), str(result), "-f", str(values)]
        command += ["--no-progress-bar", "--no-request-save-on-cell-execute", "--stderr-file", "-"]
        if settings:  # other parameters may start long work, and the chapter prints how long
            command += ["--stdout-file", "-"]
        environment = (_SHARING if stop else {}) | os.environ | _OWN_KERNEL
        status, measured = _supervise(command, environment, log, stop or threading.Event())
        if status != 0:
            raise _failure(chapter, result, log)
        return _tidied(nbformat.read(result, as_version=4), measured)


def _as_notebook(chapter: Chapter) -> NotebookNode:
    notebook = jupytext.reads(chapter.text, fmt="py:percent")
    notebook.metadata = {"kernelspec": _KERNEL}
    return notebook


def _supervise(
    command: list[str], environment: dict[str, str], log: Path, stop: threading.Event
) -> tuple[int | None, dict[str, float]]:
    started, peak = time.perf_counter(), 0
    with log.open("wb") as errors:
        process = psutil.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=2, stderr=errors)
    try:
        while process.poll() is None and not stop.wait(_SECONDS_BETWEEN_SAMPLES):
            peak = max(peak, sum(map(_peak_bytes, _descendants(process))))
    finally:
        _end(process)
    seconds = time.perf_counter() - started
    return process.returncode, {"seconds": round(seconds, 1), "peak_mb": round(peak / 1e6)}


def _descendants(process: psutil.Popen) -> list[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        return process.children(recursive=True)
    return []


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps a high-water mark, which misses no spike. Elsewhere, take the present size."""
    with contextlib.suppress(OSError):
        if mark := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return int(mark[1]) * 1024
    with contextlib.suppress(psutil.Error):
        return process.memory_info().rss
    return 0


def _end(process: psutil.Popen) -> None:
    if process.poll() is None:
        for member in [*_descendants(process), process]:
            with contextlib.suppress(psutil.Error):
                member.kill()
        process.communicate()


def _failure(chapter: Chapter, result: Path, log: Path) -> Exception:
    cells = nbformat.read(result, as_version=4).cells if result.is_file() else []
    errors = [out for cell in cells for out in cell.get("outputs", []) if out.output_type == "error"]
    if not errors:
        last_line = log.read_text(errors="replace").strip().rpartition("\n")[2]
        return ChildProcessError(f"{chapter.name} ended early, perhaps for want of memory. {last_line}")
    if errors[0].ename == InputError.__name__:
        return InputError(f"{chapter.name}: {errors[0].evalue}")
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
