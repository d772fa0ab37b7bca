import jax
import numpy as np
import pytest

import jaxshop
from jaxshop.engine import evolution
from jaxshop.engine.scaling.islands import BatchSharding, mesh_of, migrate
from jaxshop.kernels.decode.schedule_batch import ScheduleBatch

OPTIONS = {"method": "two-row", "population": 24, "generations": 12}


@pytest.mark.parametrize("devices", [1, 2])
def test_each_islands_best_replace_the_worst_of_the_next(devices):
    layout, values = (
        BatchSharding(True, True, mesh_of(devices)),
        np.array([[5, 1, 9], [20, 40, 30], [7, 8, 6], [3, 2, 4]], np.int32),
    )
    moved = layout.on_devices(lambda _, islands: migrate(layout, 1, islands))((), ScheduleBatch(values, 10 * values))
    assert moved.value.tolist() == [[5, 1, 2], [20, 1, 30], [7, 20, 6], [3, 2, 6]]
    assert (moved.end == 10 * moved.value).all()


def test_islands_give_the_same_run_on_one_device_or_two():
    one, two = (jaxshop.solve("ft06", islands=4, migrate_every=2, devices=devices, **OPTIONS) for devices in (1, 2))
    assert one.schedule == two.schedule and one.history.mean.tolist() == two.history.mean.tolist()
    apart = jaxshop.solve("ft06", islands=4, migrate_every=99, **OPTIONS).history.mean
    assert apart[:3].tolist() == one.history.mean[:3].tolist() and apart[3] > one.history.mean[3]


def test_a_sharded_sweep_gives_exactly_the_rows_of_an_unsharded_one():
    options = {"grid": {"mutation_rate": [0.1, 0.9, 0.5]}, "runs": 3, "patience": 4, **OPTIONS}
    table = jaxshop.sweep("ft06", **options)
    assert list(jaxshop.sweep("ft06", devices=2, **options)) == list(table)
    assert len({row["generations"] for row in table}) > 1


def test_the_population_stays_on_its_device_and_its_buffers_are_donated(monkeypatch):
    given, run_chunk = [], evolution.run_chunk

    def watched(*arguments):
        given.extend(jax.tree.leaves(arguments[-1].state.population))
        return run_chunk(*arguments)

    monkeypatch.setattr(evolution, "run_chunk", watched)
    jaxshop.solve("ft06", **OPTIONS)
    assert len(given) > 3 and all(array.is_deleted() for array in given)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"devices": 2, "islands": 3}, "multiple of the 2 devices"),
        ({"islands": 24}, "too small for 24 islands"),
        ({"devices": 5}, "JAX has 2"),
        ({"devices": 2, "method": "auto"}, "only population methods use devices"),
    ],
)
def test_an_impossible_layout_is_refused(options, cause):
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.solve("ft06", **OPTIONS | options)


def test_several_processes_refuse_a_compilation_cache_which_would_hang_them(monkeypatch):
    monkeypatch.setattr("jaxshop.engine.scaling.cluster.size", lambda: 2)
    monkeypatch.setattr(type(jax.config), "values", {**jax.config.values, "jax_compilation_cache_dir": "somewhere"})
    with pytest.raises(jaxshop.InputError, match="jax_enable_compilation_cache"):
        jaxshop.solve("ft06", **OPTIONS)
