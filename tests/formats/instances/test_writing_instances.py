import random
import warnings
from pathlib import Path

import pytest
from shops import KINDS, awkward_shop

from jaxshop import Builder, InputError, InputWarning, Instance, random_shop, random_stages, read, write
from jaxshop.formats.instances.write import WRITERS, formats_holding

pytestmark = pytest.mark.filterwarnings("error")
SHOPS = {
    **{kind: lambda seed, kind=kind: awkward_shop(kind, seed) for kind in KINDS},
    "dated": lambda seed: random_shop(3, 3, seed=seed, due_factor=1.125, releases=(0, 9), weights=(0, 4)),
    "alternatives": lambda seed: random_shop(3, 3, seed=seed, alternatives=(1, 3)),
    "stages": lambda seed: random_stages(3, [2, 1, 3], seed=seed, decimals=3),
}


def meaning(shop, named):
    """Each job's values, options and the order among its operations; labelled by name, or else by what they are."""
    jobs = []
    for name, job in zip(shop.job_names, shop.jobs, strict=True):
        labels = job.operation_names if named else [step.options for step in job.operations]
        before = [set() for _ in labels]
        for at in job.topological_order():
            before[at] = {one for first, second in job.precedences if second == at for one in (first, *before[first])}
        steps = [
            (labels[at], step.options, sorted(repr(labels[one]) for one in before[at]))
            for at, step in enumerate(job.operations)
        ]
        jobs.append((name if named else None, job.release, job.due, job.weight, sorted(map(repr, steps))))
    return jobs


def shifted(shop, by):
    routes = [[{on + by: time for on, time in step.options} for step in job.operations] for job in shop.jobs]
    return Instance.from_routes(routes)


@pytest.mark.parametrize("kind", SHOPS)
def test_every_layout_gives_the_shop_back_or_refuses_it(kind, tmp_path):
    for seed in range(4):
        shop = SHOPS[kind](seed)
        for layout in WRITERS:
            path = tmp_path / f"{seed}{WRITERS[layout].extension}"
            if layout not in formats_holding(shop):
                with pytest.raises(InputError, match=f"the {layout} layout cannot hold"):
                    write(shop, path)
                assert not path.exists()
                continue
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                write(shop, path)
                back = read(path)
            named = layout in ("csv", "json")
            assert meaning(shifted(back, -1) if layout == "fjs" else back, named) == meaning(shop, named)
            assert layout != "json" or back == shop


def test_a_table_keeps_awkward_names_and_their_order(tmp_path):
    draw, names = random.Random(0), ["=A1", "'x", 'a "b"', "a, b", "Säge", "-3", "#1", "07", 5, 20, "x y", "x", "2.5"]
    for _ in range(60):
        builder = Builder()
        for job in draw.sample(names, 2):
            builder.job(job)
            for step in draw.sample(names, 3):
                builder.step(draw.choice(names), draw.choice([1, 1.125, 1e-7]), name=step)
        write(builder.build(), tmp_path / "a.csv")
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            assert read(tmp_path / "a.csv") == builder.build()


def test_json_is_written_as_it_was_stored(tmp_path):
    stored = Path(__file__).parents[2] / "data" / "instance-format-1.json"
    write(read(stored), tmp_path / "a.json")
    assert (tmp_path / "a.json").read_text() == stored.read_text()


def test_labels_that_a_layout_drops_get_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="leaves out the jobs' names, the machines' names .*count from 1"):
        write(Builder().job("A").step("Saw", 3).build(), tmp_path / "a", "fjs")
    assert (tmp_path / "a").read_text() == "1 1 1.00\n1 1 1 3\n"


@pytest.mark.parametrize(
    ("builder", "name", "cause"),
    [
        (
            Builder().job(due=3, weight=2).step([0, 1], 3),
            "a.txt",
            "due dates, weights, alternative machines; write csv",
        ),
        (Builder().job(release=1).step(0, 3), "a.fjs", "release dates"),
        (Builder().job().step(0, 3).step(1, 3, after=[]), "a.fjs", "not chains"),
        (Builder().job().step(0, 3).step(1, 3, after=[]), "a.dag", "unconnected parts"),
        (Builder().job("a\nb").step(0, 3), "a.csv", "cannot hold the name"),
        (Builder().job().step(0, 3), "a.pdf", "the extension names no layout"),
    ],
)
def test_refusals_name_the_cause(tmp_path, builder, name, cause):
    with pytest.raises(InputError, match=cause):
        write(builder.build(), tmp_path / name)
