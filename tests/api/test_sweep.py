import csv
import math
import shutil

import jax
import optax
import pytest

import jaxshop
from jaxshop.kernels import backend
from jaxshop.report.sweep_plot import draw

SHOPS = [jaxshop.random_shop(7, 5, seed=seed) for seed in (1, 2)]
ESSA = {"method": "essa", "population": 40, "offspring": 10, "bootstrap_after": 5, "bootstrap_for": 3}
RATES = {"crossover_rate": [0.2, 0.9]}


def assert_rows_equal_single_runs(table, **limits):
    shops = {shop.name: shop for shop in SHOPS}
    for row in table:
        outcome = {name: row[name] for name in ("value", "lower_bound", "generations", "status")}
        result = jaxshop.solve(
            shops[row["instance"]], **limits, **{k: v for k, v in row.items() if k not in (*outcome, "instance")}
        )
        assert {name: getattr(result, name) for name in outcome} == outcome


def test_rows_equal_single_runs_and_one_program_serves_them_all(compilations):
    jax.clear_caches()  # This worker may have run the tests below first.
    limits = {"generations": 40, "patience": 12}
    table = jaxshop.sweep(SHOPS, grid=RATES, runs=4, seed=5, **limits, **ESSA)
    assert sum("run_chunk" in name for name in compilations) == 1
    assert [(row["crossover_rate"], row["seed"]) for row in table] == [
        (r, s) for r in (0.2, 0.9) for s in range(5, 9)
    ] * 2
    assert len({row["generations"] for row in table}) > 3
    assert_rows_equal_single_runs(table, **limits)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "gagt", "grid": {"population": [20, 33]}},
        {
            **ESSA,
            "method": "hybrid-essa",
            "grid": {"temperature": [optax.linear_schedule(9, 0, 5), optax.constant_schedule(1)]},
            "learning_rate": 0.5,
            "annealing_steps": 20,
        },
        {"method": "auto", "grid": {"moves": [3, 30]}, "population": 2},
    ],
    ids=lambda options: options["method"],
)
def test_every_method_sweeps(options):
    table = jaxshop.sweep(SHOPS[0], runs=3, generations=6, **options)
    assert len(table) == table.planned == 6
    assert_rows_equal_single_runs(table, generations=6)


def test_a_sweep_too_large_for_memory_runs_in_parts(monkeypatch):
    expected = jaxshop.sweep(SHOPS[0], grid=RATES, runs=4, generations=9, **ESSA)
    monkeypatch.setattr("jaxshop.kernels.backend.free_memory", lambda: 50_000)
    assert jaxshop.sweep(SHOPS[0], grid=RATES, runs=4, generations=9, **ESSA) == expected


def test_the_accelerator_path_gives_the_same_rows():
    expected = jaxshop.sweep(SHOPS[0], grid=RATES, runs=4, generations=9, **ESSA)
    with backend.compiling_for(True):
        assert jaxshop.sweep(SHOPS[0], grid=RATES, runs=4, generations=9, **ESSA) == expected


def test_an_interrupted_sweep_keeps_its_runs_and_resumes(tmp_path):
    def interrupt(done, planned):
        if done >= 3:
            raise KeyboardInterrupt

    options, seen = {"grid": {"moves": [3, 30]}, "runs": 4, "generations": 2, "population": 2}, []
    partial = jaxshop.sweep(SHOPS[0], journal=tmp_path / "runs", callback=interrupt, **options)
    assert len(partial) == 3 and "interrupted after 3 of 8 runs" in str(partial)
    with (tmp_path / "runs").open("a") as journal:
        journal.write('{"run": "torn')
    resumed = jaxshop.sweep(SHOPS[0], journal=tmp_path / "runs", callback=lambda *now: seen.append(now), **options)
    assert seen == [(done, 8) for done in range(4, 9)]
    assert resumed == jaxshop.sweep(SHOPS[0], **options)
    assert jaxshop.sweep(SHOPS[1], journal=tmp_path / "runs", **options) == jaxshop.sweep(SHOPS[1], **options)


def test_a_journal_of_format_1_resumes(cases, tmp_path, compilations):
    journal = shutil.copy(cases.parent / "data" / "sweep-format-1.journal", tmp_path)
    table = jaxshop.sweep("ft06", method="essa", grid=RATES, runs=2, generations=5, journal=journal)
    assert len(table) == 4 and compilations == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("job,operation\n", "not the journal"),
        ('{"format": 2, "kind": "jaxshop sweep journal"}\n', "format 2"),
        ('{"format": 1, "kind": "jaxshop sweep journal"}\nnonsense\n', "line 2"),
    ],
)
def test_a_foreign_or_damaged_journal_is_refused_and_left_alone(content, cause, saved):
    path = saved(content)
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.sweep("ft06", journal=path)
    assert path.read_text() == content


def test_random_samples_are_distinct_repeatable_and_in_range():
    options = {"ranges": {"crossover_rate": (0.001, 1, "log"), "niche_limit": (2, 4)}, "samples": 8, "generations": 9}
    table = jaxshop.sweep(SHOPS[0], **options, **ESSA)
    rates = {row["crossover_rate"] for row in table}
    assert len(rates) == 8 and 0.001 <= min(rates) < 0.05 < max(rates) <= 1
    assert {row["niche_limit"] for row in table} <= {2, 3, 4}
    assert table == jaxshop.sweep(SHOPS[0], **options, **ESSA)


def made_up(names, settings):
    rows = [
        {"instance": "=$a$", "method": "essa", **dict(zip(names, setting, strict=True)), "seed": seed, "value": value}
        for setting in settings
        for seed, value in enumerate((10, 12, 17))
    ]
    return jaxshop.SweepTable(rows, names, "makespan", len(rows))


def test_the_summary_worked_out_by_hand(tmp_path):
    table, margin = made_up(["rate"], [[optax.constant_schedule(1)]]), 4.302653 * math.sqrt(13 / 3)
    figures = {"runs": 3, "best": 10, "mean": 13, "low": 13 - margin, "high": 13 + margin, "worst": 17}
    assert table.summary() == [pytest.approx({"instance": "=$a$", "method": "essa", "rate": "schedule 1", **figures})]
    table.save(tmp_path / "runs.csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [(row["instance"], row["value"]) for row in rows] == [("'=$a$", value) for value in ("10", "12", "17")]


@pytest.mark.parametrize(
    ("settings", "images", "panels"),
    [
        ([[1, 1], [2, 1]], 0, 1),
        ([[1, 1], [1, None], [2, 1], [2, None]], 1, 2),
        ([[1, 4], [2, 5], [3, 6]], 0, 2),
        ([[1, 1]], 0, 1),
    ],
)
def test_the_plot_suits_the_settings(settings, images, panels, tmp_path):
    table = made_up(["a", "b"], settings)
    figure = draw(table.summary(), table._varied(), "makespan")
    assert (len(figure.axes[0].images), len(figure.axes)) == (images, panels)
    table.save(tmp_path / "means.svg")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"grid": {}}, "at least one parameter; choose from .*crossover_rate"),
        ({"grid": {"crossover_rate": []}}, "at least one value"),
        ({"grid": {"crossover_rate": 0.5}}, "needs a list"),
        ({"grid": {"crosover_rate": [0.5]}}, "did you mean crossover_rate"),
        ({"grid": {"crossover_rate": [0.5, 1.5]}}, "from 0 to 1, not 1.5"),
        ({"grid": {"crossover_rate": [0.5, 0.5]}}, "twice"),
        ({"grid": RATES, "crossover_rate": 0.5}, "both fixed and varied"),
        ({"grid": RATES, "samples": 3}, "only 2 distinct"),
        ({"grid": {"population": [10, 4_000_000]}, "offspring": 20}, "at most the population"),
        ({"ranges": {"crossover_rate": (0, 1)}}, "number of samples"),
        ({"ranges": {"crossover_rate": (0, 2)}, "samples": 2}, "high end"),
        ({"ranges": {"crossover_rate": (0, 1, "log")}, "samples": 2}, "above 0"),
        ({"runs": 0}, "runs"),
        ({"runs": 10**7}, "up to 1000000"),
    ],
)
def test_bad_sweeps_are_refused_before_anything_compiles(options, cause, compilations):
    with pytest.raises(jaxshop.InputError, match=cause):
        jaxshop.sweep("ft06", method="essa", **options)
    assert compilations == []
