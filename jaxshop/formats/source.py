"""Where an instance's bytes come from: a file, a name, standard input or an open stream."""

import difflib
import os
import stat
import sys
from pathlib import Path
from typing import Any

from jaxshop.formats import shell
from jaxshop.formats.atomic import HELD_OPEN
from jaxshop.formats.errors import LARGEST_FILE, file_error, quoted, trying_to
from jaxshop.model.building.builtin import BUILTIN_NAMES
from jaxshop.model.errors import InputError

STDIN = "-"


def locate(source: Any) -> Path | str:
    """Return the file, else the built-in name, else the folder that `source` means."""
    name = os.fspath(source) if isinstance(source, os.PathLike) else source
    if not isinstance(name, str) or not name:
        raise InputError(f"expected the path or the name of an instance, or a DataFrame, not {quoted(source)}")
    path = Path(name)
    mode = _mode(path)
    if mode is not None and not stat.S_ISDIR(mode):
        return path
    if name.lower() in BUILTIN_NAMES:
        return name.lower()
    try:
        return find_instance(name)
    except InputError:
        if mode is None:
            raise
        return path


def source_bytes(source: Any) -> tuple[Path, bytes | None]:
    """Return the path that names a source in messages, and its bytes, or None for a built-in instance."""
    if isinstance(source, str) and source == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("`-` reads standard input, but nothing is piped in")
        return Path("stdin"), _stream_bytes(Path("stdin"), getattr(sys.stdin, "buffer", sys.stdin))
    if hasattr(source, "read") and not isinstance(source, os.PathLike):
        name = getattr(source, "name", None)
        path = Path(name if isinstance(name, str) and name else "stream")
        return path, _stream_bytes(path, source)
    found = locate(source)
    return Path(found), file_bytes(found) if isinstance(found, Path) else None


def file_bytes(path: Path, limit: int = LARGEST_FILE) -> bytes:
    if path.is_dir():
        raise file_error(path, "this is a folder, not a file")
    try:
        with path.open("rb") as stream:
            return _stream_bytes(path, stream, limit)
    except OSError as error:
        may_be_locked = isinstance(error, PermissionError) and sys.platform == "win32"
        cause = f"{error.strerror or error}" + f"; {HELD_OPEN}" * may_be_locked
        raise file_error(path, f"cannot read it: {cause}") from None


def _stream_bytes(path: Path, stream: Any, limit: int = LARGEST_FILE) -> bytes:
    with trying_to("read", path):
        data = stream.read(limit + 1)
        if isinstance(data, str):
            data = data.encode()
    if len(data) > limit:
        raise file_error(path, f"the file is larger than {limit >> 20} MiB, which is the limit")
    return data


def _mode(path: Path) -> int | None:
    try:
        return path.stat().st_mode
    except PermissionError as error:
        raise file_error(path, f"cannot read it: {error.strerror}") from None
    except (OSError, ValueError):
        return None


VARIABLE = "JAXSHOP_DATA"
NOT_FOUND = "no such file or built-in instance (ft06, ta01 to ta80)"


def find_instance(name: str) -> Path:
    """Return the one file that `name` means. The name may leave out the extension and any leading folders."""
    setting = shell.setting(VARIABLE)
    if not setting:
        raise file_error(name, f"{NOT_FOUND}, and {VARIABLE} names no folder to look in{_suggestion(name, [])}")
    folder = Path(os.path.expanduser(setting))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises for a folder that may not be entered)
        raise file_error(name, f"{NOT_FOUND}, and {VARIABLE} is {setting}, which is not a folder")
    files = _files(folder)
    wanted = Path(name).as_posix()
    matches = [file for file in files if wanted in _spellings(file)]
    matches = matches or [file for file in files if wanted.casefold() in map(str.casefold, _spellings(file))]
    if not matches:
        raise file_error(name, f"{NOT_FOUND}, nor is it in {VARIABLE} ({folder}){_suggestion(name, files)}")
    if len(matches) > 1:
        listed = ", ".join(str(folder / file) for file in matches[:5]) + (", ..." if len(matches) > 5 else "")
        raise file_error(name, f"the name is ambiguous in {VARIABLE}; give one of {listed}")
    return folder / matches[0]


def _files(folder: Path) -> list[Path]:
    files, visited = [], set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = Path(parent).resolve()
        folders[:] = [] if real in visited else sorted(name for name in folders if not name.startswith("."))
        if real not in visited:
            visited.add(real)
            files += [Path(parent).relative_to(folder) / name for name in sorted(names)]
    return files


def _spellings(file: Path) -> list[str]:
    *folders, _ = file.parts
    return ["/".join([*folders[at:], last]) for at in range(len(folders) + 1) for last in (file.name, file.stem)]


def _suggestion(name: str, files: list[Path]) -> str:
    path = Path(name)
    try:
        beside = [str(path.with_name(file.name)) for file in path.parent.iterdir() if file.is_file()]
    except (OSError, ValueError):
        beside = []
    known = {Path(file).name: file for file in beside} | {n: n for n in (*BUILTIN_NAMES, *(f.stem for f in files))}
    near = [known[match] for match in difflib.get_close_matches(path.name, known, cutoff=0.7)]
    return f"; did you mean {' or '.join(near)}?" if near else ""
