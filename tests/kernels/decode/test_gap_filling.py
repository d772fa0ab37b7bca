import jax
import numpy as np
import pytest
import reference
from real_shops import real_shop
from shops import awkward_shop

import jaxshop
from jaxshop.kernels.decode.gap_filling import decode_into_gaps, neighbours_of, sorted_by
from jaxshop.kernels.decode.shop import build_shop
from jaxshop.kernels.scalar import padded
from jaxshop.kernels.ticks import to_ticks
from jaxshop.model.instance import tables
from jaxshop.model.schedule import Schedule

decode = jax.jit(decode_into_gaps, static_argnums=2, static_argnames="backward")
paths = pytest.mark.parametrize("on_accelerator", [False, True], ids=["cpu", "accelerator"])


def decoded(instance, on_accelerator, backward):
    ticks = to_ticks(instance)
    shop = build_shop(instance, ticks)
    alleles = np.random.default_rng(0).integers(0, 61, (30, shop.operations), np.int16)
    found = decode((shop, neighbours_of(instance, shop), alleles), np.arange(30), on_accelerator, backward=backward)
    return alleles.tolist(), ticks.in_user_units(np.asarray(found.end)), found


def expected_ends(instance, alleles, backward):
    plain, order = reference.Builder(instance), tables(instance).topological.tolist()
    machines, durations = zip(*(options[0] for options in plain.options), strict=True)
    for i in order:
        alleles[i] = max([alleles[i], *(alleles[other] for other in plain.before[i])])
    order.sort(key=alleles.__getitem__)
    ends = np.add(reference.fill_gaps(order, machines, durations, plain.before, plain.release), durations)
    if not backward:
        return ends.tolist()
    after = [[other for other in order if i in plain.before[other]] for i in range(len(order))]
    order = sorted(order, key=ends.__getitem__)[::-1]
    mirrored = np.array(reference.fill_gaps(order, machines, durations, after, [0] * len(order)))
    earlier_ends = (mirrored + durations + plain.release).max() - mirrored
    assert earlier_ends.max() <= ends.max()
    return earlier_ends.tolist()


@paths
@pytest.mark.parametrize(("kind", "backward"), [("ragged", False), ("ragged", True), ("network", True)])
def test_gap_filling_equals_the_reference(kind, backward, on_accelerator):
    instance = awkward_shop(kind, 1)
    alleles, ends, found = decoded(instance, on_accelerator, backward)
    assert ends.tolist() == [expected_ends(instance, row, backward) for row in alleles]
    starts = np.take_along_axis(ends - tables(instance).duration, np.argsort(found.place), 1)
    assert (np.diff(starts) >= 0).all() and (np.sort(found.place) == np.arange(instance.num_operations)).all()


@pytest.mark.parametrize("kind", ["waits", "changeovers", "hours"])
def test_real_shops_get_feasible_schedules_that_are_the_same_on_both_paths(kind):
    instance = real_shop(kind, 1)
    plain, shop = reference.Builder(instance), tables(instance)
    ends, wide = (decoded(instance, path, True)[1] for path in (False, True))
    assert ends.tolist() == wide.tolist()
    for end in ends.reshape(-1, instance.num_operations):
        start = [
            next(
                at for at in range(last)[::-1] if plain.worked(machine, at, time) == last and plain.is_open(machine, at)
            )
            for last, ((machine, time),) in zip(end.tolist(), plain.options, strict=True)
        ]
        assert jaxshop.check(instance, Schedule(instance, shop.machine, np.array(start), end)) == []


@paths
@pytest.mark.parametrize("highest", [0, 60, 5000, 2**29])
def test_sorting_is_stable(highest, on_accelerator):
    random = np.random.default_rng(highest)
    key = random.choice(random.integers(0, highest + 1, 9), 40).astype(np.int32)
    order = random.permutation(40).astype(np.uint32)
    found = jax.jit(sorted_by, static_argnums=(2, 4))(padded(key), padded(order), 40, key.max(), on_accelerator)
    assert found[:40].tolist() == sorted(order.tolist(), key=key.__getitem__)
