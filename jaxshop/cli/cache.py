"""Keep compiled programs between runs of the command line, in a folder of limited size that mends itself."""

import glob
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path

import platformdirs

from jaxshop.formats import shell

VARIABLE = "JAXSHOP_CACHE"
MOST_BYTES = 256 * 2**20
# JAX names an entry after its program and a hash. No other file in the folder is ever removed.
_ENTRIES = "jit_*-cache"
_FAILED_ENTRY = "Error (?:reading|writing) persistent compilation cache entry for '(.+?)'"


def use_compilation_cache() -> None:
    """Turn on JAX's compilation cache, unless `JAXSHOP_CACHE` turns it off or the user has set up JAX's own."""
    import jax

    folder = _folder()
    if folder is None or jax.config.values["jax_compilation_cache_dir"]:
        return
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return  # A cache only saves time.
    if os.access(folder, os.W_OK):
        trim(folder, MOST_BYTES)
        warnings.filterwarnings("always", _FAILED_ENTRY)  # `mend` must hear of each one.
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def trim(folder: Path, most_bytes: int) -> None:
    """Remove the entries that were used longest ago, until the rest fit into `most_bytes`.

    JAX's own limit would lock and list the folder for each new program, and it fails on entries from before the limit.
    """
    entries = []
    for path in folder.glob(_ENTRIES):
        with suppress(OSError):  # Another run may be trimming too.
            stat = path.stat()
            entries.append((max(stat.st_atime, stat.st_mtime), stat.st_size, path))
    kept = 0
    for _, size, path in sorted(entries, reverse=True):
        kept += size
        if kept > most_bytes:
            with suppress(OSError):
                path.unlink()


def mend(warning: str) -> bool:
    """If JAX warns of a damaged entry in our cache, remove that program's entries and return True.

    A kill or a full disk can leave half an entry, which JAX never overwrites. It warns before it compiles the program
    again, so the same run stores a whole one. The warning names the program but not the entry.
    """
    if not (failed := re.match(_FAILED_ENTRY, warning)) or (folder := folder_in_use()) is None:
        return False
    for path in folder.glob(f"{glob.escape(failed[1])}-*-cache"):
        with suppress(OSError):
            path.unlink()
    return True


def folder_in_use() -> Path | None:
    """Return the cache's folder, or None if JAX has no cache or one that the user has set up."""
    import jax

    folder = _folder()
    return folder if folder and jax.config.values["jax_compilation_cache_dir"] == str(folder) else None


def _folder() -> Path | None:
    if (is_on := shell.switch(VARIABLE)) is False:
        return None
    named = None if is_on else shell.setting(VARIABLE)
    # Path.expanduser would raise for an unknown user.
    return Path(os.path.expanduser(named or platformdirs.user_cache_dir("jaxshop")))  # noqa: PTH111
