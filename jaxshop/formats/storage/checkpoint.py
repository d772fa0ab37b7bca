"""The checkpoint of a run: a NumPy .npz archive of plain arrays, one of which is a JSON header.

In format 2 the header also names parts: archives beside it, in which each process has saved its own arrays.
"""

import json
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from jaxshop.formats.atomic import replacing, require_writable
from jaxshop.formats.errors import file_error
from jaxshop.model.errors import InputError

KIND, WHOLE, IN_PARTS = "jaxshop checkpoint", 1, 2

File = str | os.PathLike[str]


class Parts(NamedTuple):
    """Which parts belong to a checkpoint. A later save has others, so a crash while saving leaves a whole one."""

    generation: int
    processes: int

    def path(self, checkpoint: File, number: int) -> Path:
        return Path(f"{os.fspath(checkpoint)}.g{self.generation}.{number}-of-{self.processes}")


@contextmanager
def locked(path: File) -> Iterator[None]:
    """Refuse a checkpoint that another run is using. The system lifts the lock even if its process is killed."""
    require_writable(path)
    lock = FileLock(f"{Path(path).resolve()}.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise file_error(path, "another run is using this checkpoint; give each run a file of its own") from None
    except (OSError, NotImplementedError) as error:  # Some network file systems have no locks.
        warnings.warn(f"{path} cannot be locked ({error}), so let no other run use it", RuntimeWarning, stacklevel=2)
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes no open file, but there releasing the lock does.
            Path(lock.lock_file).unlink()
        lock.release()


def save(path: File, setting: Mapping[str, Any], arrays: Mapping[str, np.ndarray], parts: Parts | None = None) -> None:
    """Save a checkpoint, after any `parts` of it. `setting` holds all that must be the same for a run to resume."""
    header: dict[str, Any] = {"format": WHOLE, "kind": KIND, "setting": setting}
    header |= {} if parts is None else {"format": IN_PARTS, "parts": parts._asdict()}
    save_part(path, {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays})
    kept = {parts.path(path, number) for number in range(parts.processes)} if parts else set()
    is_part = re.compile(rf"{re.escape(Path(path).name)}\.g\d+\.\d+-of-\d+").fullmatch
    with suppress(OSError):  # An old part that stays only takes space.
        for old in Path(path).parent.iterdir():
            if is_part(old.name) and old not in kept:
                old.unlink()


def save_part(path: File, arrays: Mapping[str, Any]) -> None:
    """Save one archive of arrays."""
    # np.savez can be told not to pickle only since NumPy 2.2.
    with replacing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asanyarray(array), allow_pickle=False)


def load(path: File) -> tuple[dict[str, Any], Mapping[str, np.ndarray]] | None:
    """Return a checkpoint's setting and arrays, or None if there is no file yet."""
    require_writable(path)
    if not Path(path).exists() or not Path(path).stat().st_size:
        return None
    with _opened(path, "this is not a checkpoint, or it is damaged; it was left as it is") as archive:
        header = json.loads(_array(archive, "header").tobytes())
        if header["kind"] != KIND:
            raise KeyError
        if header["format"] not in (WHOLE, IN_PARTS):
            raise file_error(path, f"this checkpoint has format {header['format']}; upgrade jaxshop to read it")
        setting, arrays = dict(header["setting"]), {name: _array(archive, name) for name in _names(archive)}
        if header["format"] == WHOLE:
            return setting, arrays
        parts = Parts(*(int(header["parts"][name]) for name in Parts._fields))
    return setting, _WithParts(arrays, (parts.path(path, number) for number in range(parts.processes)))


class _WithParts(Mapping[str, np.ndarray]):
    """A checkpoint's arrays, of which those in parts are read only when they are asked for."""

    _DAMAGED = "this part of a checkpoint is damaged; the checkpoint was left as it is"

    def __init__(self, arrays: Mapping[str, np.ndarray], parts: Iterator[Path]) -> None:
        self._arrays, self._homes = arrays, dict[str, Path]()
        for part in parts:
            if not part.exists():
                raise file_error(part, "this part of a checkpoint is missing; keep the parts beside their checkpoint")
            with _opened(part, self._DAMAGED) as archive:
                self._homes |= dict.fromkeys(_names(archive), part)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._homes:
            return self._arrays[name]
        with _opened(self._homes[name], self._DAMAGED) as archive:
            return _array(archive, name)

    def __iter__(self) -> Iterator[str]:
        return iter([*self._arrays, *self._homes])

    def __len__(self) -> int:
        return len(self._arrays) + len(self._homes)


@contextmanager
def _opened(path: File, if_damaged: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError, MemoryError):
        raise file_error(path, if_damaged) from None
    except OSError as error:
        raise file_error(path, f"cannot read it: {error.strerror or error}") from None


def _names(archive: zipfile.ZipFile) -> list[str]:
    return [name.removesuffix(".npy") for name in archive.namelist()]


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(f"{name}.npy") as stream:
        array = np.lib.format.read_array(stream, allow_pickle=False)
        if stream.read(1):  # Reading to the end is what checks the sum.
            raise ValueError
    return array
