"""File writes that happen whole or not at all, one writer at a time, and never over a file of someone else's."""

import errno
import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from remcompanion.errors import InputError, worded

Ours = Callable[[Path], Collection[str]]
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Changes:
    """Files to write and to delete. `together` makes the changes, in the order in which they were asked for."""

    def __init__(self, locks: ExitStack) -> None:
        self.planned: dict[Path, Path | None] = {}
        self.folders: list[Path] = []
        self._locks = locks

    def enter(self, folder: Path) -> None:
        """Wait for any other writer there, and keep it out until the changes are made."""
        if (folder := folder.resolve()) in self.folders:
            return
        self.folders.append(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self._locks.enter_context(filelock.FileLock(lock := folder / ".partial-lock"))
        self._locks.callback(_discard, [lock])
        # Nobody else is writing, so these are from a writer that was killed.
        _discard(list(folder.glob(".partial-" + "[0-9a-f]" * 12 + "*")))

    def scratch_for(self, path: Path) -> Path:
        """Where to write what will take the place of `path`."""
        self.enter(path.parent)
        self.planned[path] = scratch = _scratch_name(path)
        return scratch

    def write_text(self, path: Path, text: str) -> None:
        self.scratch_for(path).write_bytes(text.encode())

    def delete(self, path: Path) -> None:
        if os.path.lexists(path):
            self.enter(path.parent)
            self.planned[path] = None


@contextmanager
def together() -> Iterator[Changes]:
    """Make all the block's changes if it succeeds. After an error or Ctrl-C, every file is as it was."""
    with ExitStack() as locks:
        changes = Changes(locks)
        try:
            yield changes
            for scratch in filter(None, changes.planned.values()):
                with scratch.open("rb+") as written:
                    os.fsync(written.fileno())
            _make(changes.planned)
        except OSError as error:
            if error.errno not in _NO_ROOM or not changes.folders:
                raise
            remedy = worded("The earlier files are unchanged. Make room, or choose another --output")
            message = f"{os.strerror(error.errno)}. {remedy}"
            raise OSError(error.errno, message, str(changes.folders[0])) from error
        finally:
            _discard(changes.planned.values())


def _make(planned: dict[Path, Path | None]) -> None:
    """An old file keeps its name until the new one takes it, so that even a kill leaves none missing."""
    spares = {path: _scratch_name(path) for path in planned if os.path.lexists(path)}
    check_unlocked(spares)
    try:
        for path, spare in spares.items():
            with _naming(path):
                try:
                    os.link(path, spare)
                except OSError:
                    shutil.copy2(path, spare, follow_symlinks=False)
        for path, scratch in planned.items():
            with _naming(path):
                scratch.replace(path) if scratch else path.unlink()
    except BaseException:
        for path, scratch in reversed(planned.items()):
            # The disk says what was done. A list of ours could miss the step that Ctrl-C ended.
            if not os.path.lexists(scratch or path):
                with suppress(OSError):
                    spares.pop(path).replace(path) if path in spares else path.unlink()
        raise
    finally:
        _discard(spares.values())


def check_unlocked(paths: Iterable[Path]) -> None:
    """Refuse if one of these files could not be replaced now. Windows will not even give it its own name."""
    for path in paths:
        with _naming(path), suppress(FileNotFoundError, NotADirectoryError):
            path.rename(path)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise InputError(
            f"{path} cannot be replaced: it is open in another program, such as Excel, or is read-only. "
            "The earlier files are unchanged. Close it and try again, or choose another --output."
        ) from error


def _scratch_name(path: Path) -> Path:
    """It keeps the suffix, for writers that go by it."""
    return path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")


def _discard(paths: Iterable[Path | None]) -> None:
    for path in filter(None, paths):
        with suppress(OSError):
            path.unlink()


def write_text(path: Path, text: str) -> None:
    """Replace the file's content in one step, as UTF-8."""
    with together() as changes:
        changes.write_text(path, text)


@contextmanager
def output(folder: Path, names: Collection[str], ours: Ours, is_written: bool = True) -> Iterator[Changes]:
    """Changes to a folder in which we replace only our own files. Those that the block does not write again go.

    None of `names` may be someone else's file. `ours` lists the files of an earlier run, from the folder's record.
    """
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, and the output needs a folder. Choose another --output.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"There is no permission to write in {existing}. Choose another --output.")
    with together() as changes:
        if is_written or folder.exists():
            changes.enter(folder)  # or a result that is being saved would look like someone else's files
        check_unlocked(folder / name for name in names)  # first, as a locked file may not even be read
        earlier = ours(folder)
        check_unlocked(folder / name for name in earlier)
        for name in names:
            if name not in earlier and os.path.lexists(folder / name):
                raise InputError(
                    f"{folder / name} would be replaced, and remcompanion did not write it, or it has been "
                    "changed since. Move it, or choose another --output."
                )
        yield changes
        for name in earlier if is_written else ():
            if folder / name not in changes.planned:
                changes.delete(folder / name)


def check_output(folder: Path, names: Collection[str], ours: Ours) -> None:
    """Refuse before the work what `output` would refuse after it."""
    with output(folder, names, ours, is_written=False):
        pass
