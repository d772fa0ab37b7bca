"""The checkpoint of a run: a NumPy .npz archive of plain arrays, one of which is a JSON header."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxshop.formats.atomic import require_writable, write_atomically
from jaxshop.formats.errors import file_error

FORMAT, KIND = 1, "jaxshop checkpoint"


def save(path: str | os.PathLike[str], setting: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Save a checkpoint. `setting` holds all that must be the same for a run to resume."""
    archive, header = io.BytesIO(), json.dumps({"format": FORMAT, "kind": KIND, "setting": setting})
    np.savez(archive, allow_pickle=False, header=np.frombuffer(header.encode(), np.uint8), **arrays)
    write_atomically(path, archive.getvalue())


def load(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
    """Return a checkpoint's setting and arrays, or None if there is no file yet."""
    require_writable(path)
    if not Path(path).exists() or not Path(path).stat().st_size:
        return None
    foreign = file_error(path, "this is not a checkpoint, or it is damaged; it was left as it is")
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(_array(archive, "header.npy").tobytes())
            if header["kind"] != KIND:
                raise KeyError
            saved = dict(header["setting"]) if header["format"] == FORMAT else None
            arrays = {name.removesuffix(".npy"): _array(archive, name) for name in archive.namelist() if saved}
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError, MemoryError):
        raise foreign from None
    except OSError as error:
        raise file_error(path, f"cannot read it: {error.strerror or error}") from None
    if saved is None:
        raise file_error(path, f"this checkpoint has format {header['format']}; upgrade jaxshop to read it")
    return saved, arrays


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    return np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
