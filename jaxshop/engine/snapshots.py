"""A run of an array method as the named arrays of a checkpoint, and back.

Of an array that several processes share, each names only its own rows, as KEY@FIRST_ROW, and reads only those it needs.
"""

from collections import ChainMap
from typing import Any

import jax
import numpy as np

from jaxshop.engine.generations import Run
from jaxshop.engine.problem import Arrays
from jaxshop.engine.scaling.islands import BatchSharding
from jaxshop.model.errors import InputError

# A checkpoint names each array by its path in the `Run`, such as run.state.population.value. Users' files hold the
# keys, so a field that is renamed must be listed here with its name in those files.
_STORED_AS = {"stats": "tally", "stagnation": "quiet"}


def snapshot(run: Run) -> Arrays:
    """Return the arrays of the run that this process holds. They may be views, which the next chunk overwrites."""
    arrays = {}
    for path, leaf in jax.tree.leaves_with_path(run):
        if leaf.is_fully_addressable:
            arrays[_checkpoint_key(path)] = np.asarray(leaf)
        else:
            own = leaf.addressable_shards
            arrays |= {f"{_checkpoint_key(path)}@{one.index[0].start or 0}": np.asarray(one.data) for one in own}
    return arrays


def restored(shapes: Run, saved: Arrays, sharding: BatchSharding) -> Run:
    """Return the saved run on its devices, which need not be as many as saved it."""

    def restore(path: Any, shape: jax.ShapeDtypeStruct) -> jax.Array:
        name = _checkpoint_key(path)
        misfit = InputError(f"the checkpoint does not fit this run: its {name} is missing or has another shape")
        is_cases = name.startswith("run.cases")  # There may be any number of those.
        if not sharding.batched:
            if name not in saved or (saved[name].shape != shape.shape and not is_cases):
                raise misfit
            return jax.device_put(saved[name].astype(shape.dtype, copy=False))

        def read(rows: range) -> np.ndarray:
            found = _rows(saved, name, rows, shape.shape[0])
            if found is None or (found.shape[1:] != shape.shape[1:] and not is_cases):
                raise misfit
            return found.astype(shape.dtype, copy=False)

        return sharding.assembled(shape.shape[0], read)

    # The cases are those that the run began with, whatever a case base holds by now.
    cases = shapes.state.population if any(key.startswith("run.cases.value") for key in saved) else None
    if shapes.stats.lost is not None and not any(key.startswith("run.tally.lost") for key in saved):
        saved = ChainMap({"run.tally.lost": np.zeros(shapes.stats.lost.shape, np.int32)}, saved)  # type: ignore[arg-type]
    return jax.tree.map_with_path(restore, shapes._replace(cases=cases))


def _rows(saved: Arrays, name: str, rows: range, total: int) -> np.ndarray | None:
    """Return some rows of a saved array, or None unless its pieces make up `total` rows."""
    pieces = sorted((int(key.partition("@")[2] or 0), key) for key in saved if key.partition("@")[0] == name)
    if not pieces or pieces[0][0] or pieces[-1][0] >= total:
        return None
    found = []
    for (first, key), end in zip(pieces, [*(first for first, _ in pieces[1:]), total], strict=True):
        if first < rows.stop and rows.start < end:
            if (piece := saved[key]).shape[:1] != (end - first,):
                return None
            found.append(piece[max(rows.start - first, 0) : rows.stop - first])
    return found[0] if len(found) == 1 else np.concatenate(found)


def _checkpoint_key(path: Any) -> str:
    """Return an array's key in a checkpoint."""
    parts = (jax.tree_util.keystr((part,), simple=True) for part in path)
    return ".".join(["run", *(_STORED_AS.get(part, part) for part in parts)])
