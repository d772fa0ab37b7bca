"""How individuals enter an array method's population: elitism, niching, bootstrapping and case injection."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxshop.engine.parameters import Policies
from jaxshop.kernels import backend
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch
from jaxshop.kernels.objective import invalid_score
from jaxshop.operators.replacement import replace_extremes, rows_of, sharing_value


class State(NamedTuple):
    """The state of a method that needs no more than its members. Others add fields of their own."""

    population: ScheduleBatch
    seed: jax.Array


class Offspring(NamedTuple):
    """The children of one step, and which of them are to enter the population."""

    children: ScheduleBatch
    wanted: Any = None  # (children,) which of them the method lets in; None for a whole new generation


class Phase(NamedTuple):
    """The counters that decide when bootstrapping begins and ends."""

    leading: Any  # the population's best value
    stagnation: Any  # generations since that fell, or since bootstrapping ended
    bootstraps_left: Any  # generations of bootstrapping still to come

    @property
    def bootstrapping(self) -> Any:
        return self.bootstraps_left > 0


def admit(
    policies: Policies, population: ScheduleBatch, offspring: Offspring, elite: ScheduleBatch, phase: Phase
) -> ScheduleBatch:
    """Return the population after the children have replaced its worst members, or while bootstrapping its best."""
    children, wanted = offspring
    if wanted is None and policies.niche_limit is None:
        population = children
    else:
        wanted = jnp.ones(len(children.value), bool) if wanted is None else wanted
        if policies.niche_limit is not None:
            wanted &= sharing_value(population.value, children.value, wanted) < policies.niche_limit
        population = replace_extremes(population, children, wanted, phase.bootstrapping)
    if policies.elitism:
        lost = (population.value.min() > elite.value) & ~phase.bootstrapping
        population = replace_extremes(population, jax.tree.map(lambda row: row[None], elite), lost[None], False)
    return population


def next_phase(policies: Policies, phase: Phase, leading: jax.Array) -> Phase:
    """Return the phase after a generation that left `leading` as the population's best value."""
    if policies.bootstrap_after is None:
        return phase._replace(leading=leading)
    stagnation = jnp.where(phase.bootstrapping | (leading < phase.leading), 0, phase.stagnation + 1)
    begins = stagnation >= policies.bootstrap_after
    left = jnp.where(begins, policies.bootstrap_for, jnp.maximum(phase.bootstraps_left - 1, 0))
    return Phase(leading, stagnation, left.astype(np.int32))


@jax.jit
def inject_best(policies: Policies, population: ScheduleBatch, cases: ScheduleBatch) -> ScheduleBatch:
    """Inject the best cases into a first population, whose best member is too random to be worth resembling."""
    return _inject(policies, population, cases, cases.value)


@jax.jit
@backend.sequential_vmap
def inject_similar(
    policies: Policies, population: ScheduleBatch, cases: ScheduleBatch, generation: Any
) -> ScheduleBatch:
    """Inject the cases that are most like the best member, on every `inject_every`-th generation."""

    def inject() -> ScheduleBatch:
        strings, best = _as_strings(cases), _as_strings(rows_of(population, population.value.argmin()))
        unlike = hamming(strings, best) if policies.similarity == "hamming" else -common_subsequence(strings, best)
        return _inject(policies, population, cases, jnp.where(_are_valid(cases), unlike, np.iinfo(np.int32).max))

    return lax.cond(generation % policies.inject_every == 0, inject, lambda: population)


def join(*parts: ScheduleBatch | None) -> ScheduleBatch | None:
    """Concatenate the batches that are not None, or return None if there is none."""
    present = [part for part in parts if part is not None]
    return jax.tree.map(lambda *rows: jnp.concatenate(rows), *present) if present else None


def _inject(policies: Policies, population: ScheduleBatch, cases: ScheduleBatch, rank: jax.Array) -> ScheduleBatch:
    """Replace the worst members with the valid cases of the lowest `rank`."""
    count = min(policies.inject or max(1, policies.population // 20), policies.population - 1)
    chosen = rows_of(cases, jnp.argsort(rank, stable=True)[:count])
    return replace_extremes(population, chosen, _are_valid(chosen), False)


def _are_valid(cases: ScheduleBatch) -> jax.Array:
    return cases.value < invalid_score(cases.value.dtype)


def _as_strings(members: ScheduleBatch) -> jax.Array:
    """Return what similarity compares: the genes if they are integers, or else the operations in the order of ends."""
    if isinstance(members.genome, jax.Array) and jnp.issubdtype(members.genome.dtype, jnp.integer):
        return members.genome
    return jnp.argsort(members.end, stable=True)


def hamming(genomes: jax.Array, genome: jax.Array) -> jax.Array:
    """Return in how many places each of the (individuals, genes) `genomes` differs from `genome`."""
    return (genomes != genome).sum(axis=-1, dtype=np.int32)


def common_subsequence(genomes: jax.Array, genome: jax.Array) -> jax.Array:
    """Return the length of the longest subsequence that each of `genomes` shares with `genome`."""
    columns, zero = jnp.asarray(genomes).T, jnp.zeros(len(genomes), np.int32)

    def next_row(above: jax.Array, gene: jax.Array) -> tuple[jax.Array, None]:
        def next_cell(
            carry: tuple[jax.Array, jax.Array], cell: tuple[jax.Array, jax.Array]
        ) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
            (left, diagonal), (up, other) = carry, cell
            length = jnp.where(other == gene, diagonal + 1, jnp.maximum(left, up))
            return (length, up), length

        return lax.scan(next_cell, (zero, zero), (above, columns))[1], None

    return lax.scan(next_row, jnp.zeros(columns.shape, np.int32), jnp.asarray(genome))[0][-1]
