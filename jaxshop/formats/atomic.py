"""Writing files so that a reader sees the old content or the new, never a part."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from jaxshop.formats.errors import trying_to
from jaxshop.model.errors import InputError

HELD_OPEN = "another program, such as Excel, seems to have it open; close it there"


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now what `write_atomically` would refuse after a long search."""
    with trying_to("write", path):
        target, mode = _target(path)
        if _replaceable(mode):
            with _scratch_file(target):
                pass
            if mode is not None:
                with _unless_held_open():
                    target.open("ab").close()


def is_open_in_spreadsheet(path: str | os.PathLike[str]) -> bool:
    """Return whether the file has the marker of Excel or LibreOffice beside it. A crash leaves that behind too."""
    file = Path(path)
    markers = (file.parent / name for name in (f"~${file.name}", f".~lock.{file.name}#"))
    return file.exists() and any(map(os.path.exists, markers))


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace a file in one step, keeping its permissions and links. A pipe or a device is written directly."""
    with replacing(path) as stream:
        stream.write(data)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a stream whose content replaces the file as in `write_atomically`, for data too large to hold twice."""
    with trying_to("write", path):
        target, mode = _target(path)
        if not _replaceable(mode):
            with target.open("wb") as stream:
                yield stream
            return
        with _scratch_file(target) as (scratch, stream):
            if mode is not None:
                scratch.chmod(stat.S_IMODE(mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            stream.close()
            with _unless_held_open():
                scratch.replace(target)


def _target(path: str | os.PathLike[str]) -> tuple[Path, int | None]:
    """Return the file behind any links, and its mode if it exists."""
    if not os.fspath(path) or os.fspath(path).endswith(("/", os.sep)):
        raise InputError("it has no file name")
    target = Path(path)
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        target = target.resolve()
        if not target.parent.is_dir():
            raise InputError(f"the folder {target.parent} does not exist") from None
        return target, None
    if stat.S_ISDIR(mode):
        raise InputError("it is a folder")
    # A rename would replace a read-only file without complaint.
    if not os.access(target, os.W_OK):
        raise InputError("the file is read-only")
    return target.resolve() if _replaceable(mode) else target, mode


def _replaceable(mode: int | None) -> bool:
    return mode is None or stat.S_ISREG(mode)


@contextmanager
def _scratch_file(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    # Not tempfile, whose files only their owner may read.
    scratch = target.with_name(f".jaxshop-{secrets.token_hex(8)}.tmp")
    stream = scratch.open("xb")
    try:
        with stream:
            yield scratch, stream
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _unless_held_open() -> Iterator[None]:
    """Explain a refusal to touch a file whose permissions allow it, which is how Windows shows a lock."""
    try:
        yield
    except PermissionError as error:
        raise InputError(f"{HELD_OPEN} ({error.strerror or error})") from None
