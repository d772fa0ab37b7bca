"""The public instances, against their published sizes and against each other."""

import csv

import pytest

from jaxshop import InputWarning, instance_names, lower_bound, read

pytestmark = pytest.mark.filterwarnings("error")


def routes(shop, first=0):
    return [[[(on - first, time) for on, time in step.options] for step in job.operations] for job in shop.jobs]


def test_sizes_and_bounds_agree_with_the_published_ones(shared_data):
    files = {path.stem: path for family in ("jsp", "fjsp", "fjsp-dag") for path in (shared_data / family).iterdir()}
    for row in csv.DictReader((shared_data / "bounds.csv").read_text().splitlines()):
        shop = read(files.pop(row["name"]))
        assert (shop.num_jobs, shop.num_machines) == (int(row["jobs"]), int(row["machines"])), row
        assert lower_bound(shop) <= int(row["upper"]), row
    assert all(read(path).num_jobs > 1 for path in files.values())


def test_singer_and_pinedo_are_due_a_factor_of_their_work_after_release(shared_data):
    for path in (shared_data / "tardiness" / "singer-pinedo").iterdir():
        shop, factor = read(path), float(path.stem[-3:])
        assert [job.weight for job in shop.jobs] == [4, 4, 2, 2, 2, 2, 2, 2, 1, 1]
        work = [sum(step.options[0][1] for step in job.operations) for job in shop.jobs]
        assert [job.due - job.release for job in shop.jobs] == pytest.approx([factor * one for one in work], abs=1)


def test_morton_and_pentico(shared_data):
    folder = shared_data / "tardiness" / "morton-pentico"
    with pytest.warns(InputWarning, match="jb1.flt, line 12: a lone number") as remarks:
        shops = {path.stem: read(path) for path in folder.iterdir()}
    second = shops["jb1"].jobs[1]
    assert (len(shops), len(remarks), routes(shops["jb1"])[1]) == (12, 1, [[(0, 16)], [(2, 7)]])
    assert (second.due, second.release, second.weight) == (69, 26, 2.86608)


def test_every_layout_gives_the_instance_that_it_holds(shared_data):
    files = {path.name: path for path in (shared_data / "layouts").iterdir()}
    for name in ("ft06-banner.txt", "ft06-comments.txt", "scheduleopt-ft06.json"):
        assert read(files.pop(name)) == read("ft06")
    assert read(files.pop("scheduleopt-dafjs01.json")) == read(shared_data / "fjsp-dag" / "DAFJS01.txt")
    assert routes(read(files.pop("mk01-zero-based.txt"))) == routes(read(shared_data / "fjsp" / "mk01.fjs"), 1)

    taillard, library = files.pop("tai015_15.txt"), files.pop("jobshop1.txt")
    assert instance_names(taillard) == [f"ta{number:02}" for number in range(1, 11)]
    assert all(routes(read(taillard, pick=name), 1) == routes(read(name)) for name in instance_names(taillard))
    assert len(instance_names(library)) == 82
    for name in instance_names(library):
        assert read(library, pick=name) == read(shared_data / "jsp" / f"{name}.txt"), name

    assert lower_bound(read(files["j10c5a2.txt"])) == 88  # Carlier and Néron's optimum
    sizes = {name: (read(path).num_jobs, read(path).num_machines) for name, path in files.items()}
    assert sizes == {
        "j10c5a2.txt": (10, 13),
        "j15c5e6.txt": (15, 12),
        "ft10_routings.csv": (10, 10),
        "jobs_small.csv": (3, 5),
    }
