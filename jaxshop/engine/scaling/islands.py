"""Batches of runs or of islands on several devices, and migration between islands."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxshop.engine.scaling import cluster
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.model.errors import InputError
from jaxshop.operators.replacement import extremes, replace_extremes, rows_of

DEVICE, ISLAND = "device", "island"


class BatchSharding(NamedTuple):
    """How the arrays of a run are laid out."""

    batched: bool = False  # they have a first axis, of runs or of islands
    islands: bool = False
    mesh: Mesh | None = None  # the devices that share that axis

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the axes along which islands share their best value."""
        return () if not self.islands else (ISLAND,) if self.mesh is None else (ISLAND, DEVICE)

    def each(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return jax.vmap(function, axis_name=ISLAND) if self.batched else function

    def on_devices(self, function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        """Run `function(shared, split)` on each device. `split` and the results are divided along their first axis."""
        if self.mesh is None:
            return function
        split = PartitionSpec(DEVICE)
        return jax.shard_map(
            function, mesh=self.mesh, in_specs=(PartitionSpec(), split), out_specs=split, check_vma=False
        )

    def put(self, tree: Any, split: bool) -> Any:
        """Move arrays to the devices: `split` along their first axis, or else a whole copy on each."""
        if self.mesh is None:
            return jax.device_put(tree)
        sharding = NamedSharding(self.mesh, PartitionSpec(DEVICE) if split else PartitionSpec())
        return jax.tree.map(
            lambda leaf: jax.make_array_from_callback(np.shape(leaf), sharding, np.asarray(leaf).__getitem__), tree
        )

    def assembled(self, count: int, read: Callable[[range], np.ndarray]) -> jax.Array:
        """Return an array of `count` rows, split over the devices. A process calls `read` for its own rows only."""
        if self.mesh is None:
            return jax.device_put(read(range(count)))
        sharding = NamedSharding(self.mesh, PartitionSpec(DEVICE))
        shares = sharding.addressable_devices_indices_map((count,))
        parts = [jax.device_put(read(range(count)[index[0]]), device) for device, index in shares.items() if index]
        return jax.make_array_from_single_device_arrays((count, *parts[0].shape[1:]), sharding, parts)


def mesh_of(devices: int) -> Mesh | None:
    return None if devices == 1 else Mesh(np.array(jax.devices()[:devices]), (DEVICE,))


def require_devices(devices: int) -> None:
    cluster.require_no_cache()
    if cluster.size() > 1 and devices != jax.device_count():
        raise InputError(
            f"a run on {cluster.size()} processes uses all their {jax.device_count()} devices, not {devices}"
        )
    if devices > 1 and devices > jax.device_count():
        hint = "; for more on a CPU, set JAX_NUM_CPU_DEVICES before Python starts" * (jax.default_backend() == "cpu")
        raise InputError(f"{devices} devices were asked for, but JAX has {jax.device_count()}{hint}")


def island_params(params: Any, devices: int) -> tuple[int, Any]:
    """Return how many islands there are, and the parameters of each."""
    count = params.islands or devices
    if count % devices:
        raise InputError(f"islands must be a multiple of the {devices} devices, not {count}")
    size = -(-params.population // count)
    if count > 1 and size <= max(params.migrants, 1):
        raise InputError(
            f"a population of {params.population} is too small for {count} islands that send {params.migrants}"
        )
    try:
        return count, dataclasses.replace(params, population=size)
    except InputError as error:
        raise InputError(f"on each of {count} islands, {error}") from None


def migrate(sharding: BatchSharding, migrants: int, population: ScheduleBatch) -> ScheduleBatch:
    """Replace each island's worst by copies of the best of the one before it. Arrays are (islands, members, ...)."""
    leaving = jax.vmap(lambda island: rows_of(island, extremes(island.value, migrants, True)))(population)
    last = rows_of(leaving, slice(-1, None))
    if sharding.mesh is not None:
        last = lax.ppermute(last, DEVICE, [(i, (i + 1) % sharding.mesh.size) for i in range(sharding.mesh.size)])
    arriving = jax.tree.map(lambda first, rest: jnp.concatenate([first, rest[:-1]]), last, leaving)
    return jax.vmap(lambda *both: replace_extremes(*both, jnp.ones(migrants, bool), False))(population, arriving)
