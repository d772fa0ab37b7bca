"""The decoders as a function from genomes to values."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxshop.api.arguments import InstanceLike, as_devices, objective_for, verified
from jaxshop.api.shop_batch import ShopBatch, as_instances
from jaxshop.engine.scaling import cluster
from jaxshop.engine.scaling.islands import BatchSharding, mesh_of
from jaxshop.kernels import backend
from jaxshop.kernels.decode.batches import Kernel
from jaxshop.kernels.decode.chromosomes import Structure, bit_count, placing_of_rows
from jaxshop.kernels.decode.encodings import ENCODINGS
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch, plan_of_member
from jaxshop.kernels.decode.scoring import configured, decode_and_score
from jaxshop.kernels.decode.shop import Shop
from jaxshop.kernels.devices import array_entry_point
from jaxshop.kernels.objective import invalid_score
from jaxshop.model.errors import InputError, require_choice
from jaxshop.model.features import require_support
from jaxshop.model.objectives import ObjectiveLike
from jaxshop.model.schedule import Schedule, timetable
from jaxshop.operators.replacement import rows_of


class Decoded(NamedTuple):
    """The values and times of a batch of genomes, in the instance's unit.

    Parameters:
        value: The objective's value for each genome.
        start: When each operation starts. This and the next two have a last axis for the operations.
        end: When each operation ends.
        machine: Each operation's machine, as an index into `instance.machines`.
    """

    value: Any  # (...)
    start: Any  # (..., operations)
    end: Any
    machine: Any  # indices into `instance.machines`


class _Tables(NamedTuple):
    """The arrays that decoding reads besides the genomes."""

    shop: Shop
    structure: Structure | None  # for the chromosome encodings


class _Decoder(NamedTuple):
    """What chooses the compiled program. It is hashable, so that evaluators of one kind share their programs."""

    kernel: Kernel
    letter: str | None  # of a chromosome encoding
    repair: bool


@backend.own_settings()
def evaluator(
    instance: InstanceLike | Iterable[InstanceLike],
    encoding: str = "keys",
    objective: ObjectiveLike = "makespan",
    *,
    decoder: str | None = None,
    durations: Any = None,
    devices: int | None = None,
) -> "Evaluator":
    """Return a function that decodes genomes to schedules and gives their values.

    Parameters:
        instance: An `Instance`, a path or a built-in name. With several, which must share their jobs' lengths and arcs,
            each genome is decoded on every shop, and the values gain a last axis for the shops.
        encoding: What a genome holds. "keys" are a number for each operation, and the lowest goes first. A "sequence"
            names each job's index once for each of its operations. "two-row" adds a row with each operation's choice
            among its machines. "rules" are a gene for each step, and "rule-weights" a weight for each trait.
            "chromosome-a" to "chromosome-d" hold their strings one after another.
        objective: What to measure, as in `solve`.
        decoder: "active" (the default) or "non-delay" for keys; "repair" (the default) or "no-repair" for the
            chromosomes A, B and D.
        durations: Scenarios for one instance, of shape (scenarios, options), with a column for each machine of each
            operation. The values gain a last axis for the scenarios.
        devices: How many devices share the genomes.

    Returns:
        An `Evaluator`. Call it with genomes of shape (..., *evaluator.shape) to get values of shape (...).

    Raises:
        InputError: If a name is unknown, the shops or durations do not match, or JAX has too few devices.
    """
    require_choice(encoding, ENCODINGS, "encoding")
    decoders = ENCODINGS[encoding].decoders
    decoder = next(iter(decoders)) if decoder is None else decoder
    require_choice(decoder, decoders, f"decoder for {encoding}")
    instances, several = as_instances(instance, durations)
    for one in instances:
        require_support(one.features, ENCODINGS[encoding].supports, f"the encoding {encoding} does not support")
    wanted = [objective_for(objective, one) for one in (instances[:1] if callable(objective) else instances)][0]
    shops = ShopBatch(instances, several, wanted, ENCODINGS[encoding].needs_rule_inputs)
    return Evaluator(shops, encoding, decoder, 1 if devices is None else as_devices(devices))


class Evaluator:
    """A pure function from genomes to values, as `evaluator` returns it. It works under `jit`, `vmap` and `scan`."""

    def __init__(self, shops: ShopBatch, encoding: str, decoder: str, devices: int) -> None:
        self._shops, self._name, self._encoding = shops, encoding, ENCODINGS[encoding]
        self._kernel, self._shape = self._encoding.decoders[decoder], self._encoding.shape(shops.shop.operations)
        self._letter, self._repair, structure = self._encoding.letter, decoder == "repair", None
        if self._letter is not None:
            structure = shops.structure(self._letter)
            self._shape = (self._shape[0] + bit_count(structure),)
        self._sharding, self._host_tables = BatchSharding(mesh=mesh_of(devices)), _Tables(shops.shop, structure)
        self._uploaded: dict[jax.Device | None, _Tables] = {}

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one genome."""
        return self._shape

    @property
    def invalid(self) -> int | float:
        """The value that an invalid genome gets under a trace: infinity, or for int32 values usually 2**30 - 1."""
        return self._shops.invalid

    @array_entry_point
    def __call__(self, genomes: Any) -> Any:
        """Return the objective's value for each genome.

        Parameters:
            genomes: A NumPy or JAX array of shape (..., *shape).

        Returns:
            Values of shape (...), with a last axis for several shops. They are int32 where all possible values fit.
            Otherwise they are NumPy's int64 or float64, or floats under a trace.

        Raises:
            InputError: If the shape or type is wrong, or a genome is invalid. Under a trace an invalid genome gets
                the value `invalid` instead.
        """
        whole = self._shops.shop.costs is not None
        decoded = self._decode(genomes, whole)
        return self._shops.values(decoded, lambda: decoded if whole else self._decode(genomes, whole=True))

    @array_entry_point
    def timetables(self, genomes: Any) -> Decoded:
        """Return each genome's value, and the start, end and machine of each of its operations.

        Parameters:
            genomes: A NumPy or JAX array of shape (..., *shape).

        Returns:
            A named tuple (value, start, end, machine). The last three have a last axis for the operations. Times have
            the types that values would have, and machines are indices into `instance.machines`.

        Raises:
            InputError: As a call of the evaluator does.
        """
        decoded = self._decode(genomes, whole=True)
        return Decoded(self._shops.values(decoded, lambda: decoded), *self._shops.times_and_machines(decoded))

    @array_entry_point
    def schedule(self, genome: Any, shop: int = 0) -> Schedule:
        """Return the schedule that one genome decodes to. This does not work under a trace.

        Parameters:
            genome: An array of the evaluator's `shape`.
            shop: With several shops or scenarios, the index of the one to decode on.

        Returns:
            A `Schedule` that has passed `check`.

        Raises:
            InputError: If the genome is invalid or of another shape, or `shop` is out of range.
        """
        genome, instances = self._checked(genome), self._shops.instances
        if genome.shape != self._shape:
            raise InputError(f"schedule takes one genome of shape {self._shape}, not {genome.shape}")
        if not isinstance(shop, int | np.integer) or not 0 <= shop < len(instances):
            raise InputError(f"shop must be an index from 0 to {len(instances) - 1}, not {shop!r}")
        decoded = rows_of(jax.device_get(self._decode(genome, whole=True)), shop if self._shops.axis else ...)
        return verified(timetable(instances[shop], plan_of_member(instances[shop], decoded)))

    def _decode(self, genomes: Any, whole: bool) -> ScheduleBatch:
        """Decode and score the genomes. The result has their leading axes, and then that of the shops."""
        genomes = self._checked(genomes)
        leading, traced = genomes.shape[: genomes.ndim - len(self._shape)], backend.is_traced(genomes)
        count, decoder = math.prod(leading), _Decoder(configured(self._kernel, whole=whole), self._letter, self._repair)
        # A program has one mesh. Inside the caller's, ours and the tables that live on it cannot be used.
        in_callers_mesh = not jax.sharding.get_abstract_mesh().empty
        # 64-bit numbers are never cut to 32, which would make ties of distinct keys.
        with backend.enable_x64_if(self._shops.needs_64_bits(traced) or genomes.dtype.itemsize > 4):
            rows = (jax.lax.stop_gradient(genomes) if traced else genomes).reshape(count, *self._shape)
            if self._sharding.mesh is not None and count and not in_callers_mesh:
                decoded = backend.fold_vmap(lambda _, rows: self._shared_out(decoder, rows), None, rows)
            else:
                rows = rows if count else np.zeros((1, *self._shape), rows.dtype)
                # A caller's program takes the tables as constants, to whichever device it runs on.
                tables = self._host_tables if in_callers_mesh or traced else self._tables_on(backend.device_of(rows))
                decoded = _evaluate(decoder, tables, rows)
                decoded = decoded if count else rows_of(decoded, slice(0))
            if self._encoding.rule is not None and not backend.is_traced(decoded):
                self._refuse_invalid(np.asarray(decoded.value))
            return jax.tree.map(lambda rows: rows.reshape(*leading, *self._shops.axis, *rows.shape[1:]), decoded)

    def _tables_on(self, device: jax.Device | None) -> _Tables:
        """Return the tables on one device, or for None on each of the evaluator's mesh. They are uploaded once."""
        if device not in self._uploaded:
            sharding = self._sharding if device is None else BatchSharding()
            with jax.enable_x64(True), jax.ensure_compile_time_eval(), jax.default_device(device):
                self._uploaded[device] = sharding.put(self._host_tables, split=False)
        return self._uploaded[device]

    def _shared_out(self, decoder: _Decoder, rows: Any) -> ScheduleBatch:
        """Decode an equal share of the rows on each device. Copies of the last row fill up the shares."""
        assert self._sharding.mesh is not None
        count, is_numpy = len(rows), isinstance(rows, np.ndarray)
        if spare := -count % self._sharding.mesh.size:
            rows = rows[np.minimum(np.arange(count + spare), count - 1)]
        rows = rows if backend.is_traced(rows) else self._sharding.put(rows, split=True)
        decoded = _evaluate_on_devices(self._sharding, decoder, self._tables_on(None), rows)
        decoded = cluster.on_host(decoded) if is_numpy and cluster.size() > 1 else decoded
        return rows_of(decoded, slice(count * self._shops.shop.count)) if spare else decoded

    def _refuse_invalid(self, scores: np.ndarray) -> None:
        invalid = np.flatnonzero(scores == invalid_score(scores.dtype))
        if len(invalid) and self._encoding.rule is not None:
            rule = self._encoding.rule.format(last_job=self._shops.instances[0].num_jobs - 1)
            what = "sequence" if self._name == "sequence" else "genome"
            raise InputError(f"{what} {invalid[0] // self._shops.shop.count} must {rule}")

    def _checked(self, genomes: Any) -> Any:
        """Return the genomes as an array of a usable shape and type. NumPy's int64 becomes int32 if it fits."""
        wanted = f"genomes must be an array of shape (..., {', '.join(map(str, self._shape))})"
        try:
            genomes = genomes if isinstance(genomes, jax.Array) else np.asarray(genomes)
        except ValueError:
            raise InputError(f"{wanted}, but their rows differ in length") from None
        if genomes.shape[-len(self._shape) :] != self._shape:
            raise InputError(f"{wanted}, not {genomes.shape}")
        is_whole, takes_floats = jnp.issubdtype(genomes.dtype, jnp.integer), self._encoding.rule is None
        if not (is_whole or jnp.issubdtype(genomes.dtype, jnp.floating) and takes_floats) or genomes.itemsize > 8:
            kind = "integers or floats of up to 64 bits" if takes_floats else "integers"
            raise InputError(f"genomes must be {kind}, not {genomes.dtype}")
        if isinstance(genomes, np.ndarray) and is_whole and genomes.itemsize == 8 and genomes.size:
            narrow = genomes.astype(np.int32)
            return narrow if np.array_equal(narrow, genomes) else genomes
        return genomes


def _evaluate(decoder: _Decoder, tables: _Tables, genomes: Any) -> ScheduleBatch:
    if decoder.letter is not None:
        genomes = placing_of_rows(tables.structure, genomes, decoder.letter, decoder.repair)
    return decode_and_score(decoder.kernel, tables.shop, genomes)


@partial(jax.jit, static_argnums=(0, 1))
def _evaluate_on_devices(
    sharding: BatchSharding, decoder: _Decoder, tables: _Tables, genomes: jax.Array
) -> ScheduleBatch:
    return sharding.on_devices(partial(_evaluate, decoder))(tables, genomes)
