"""Every kind of file that a release wrote still opens. Checkpoints are tested with the schedules."""

import shutil

import pytest
from release_interface import command_line
from release_runs import RELEASES, REPLAN_AT, dated_shop, load, run, shop_named, sweeps, times_of

import jaxshop

pytestmark = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


@pytest.mark.parametrize("name", ["classic", "dated"])
def test_an_instance_reads_as_the_same_shop(folder, name):
    stored, shop = jaxshop.read(folder / f"{name}-instance.json"), shop_named(name)
    assert (stored, stored.name, stored.calendar) == (shop, shop.name, shop.calendar)


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
@pytest.mark.parametrize(("name", "shop"), [("classic", "classic"), ("dated", "dated"), ("replan", "dated")])
def test_a_result_reads_as_the_same_schedule(folder, name, shop, extension):
    schedule = jaxshop.read_schedule(shop_named(shop), folder / f"{name}-result.{extension}")
    assert times_of(schedule) == load(folder / "results.json")[name]


def test_the_command_line_checks_a_stored_result(folder):
    command_line("check", folder / "dated-instance.json", folder / "replan-result.json")


def test_a_replan_of_a_stored_result_keeps_the_keys_of_the_file(folder, tmp_path):
    previous = folder / "dated-result.json"
    result = jaxshop.replan(dated_shop(), previous, REPLAN_AT, objective="tardiness", method="rule")
    result.save(tmp_path / "plan.json")
    assert keys_in(load(folder / "replan-result.json") | {"params": {}}) <= keys_in(load(tmp_path / "plan.json"))


def keys_in(value, path=""):
    """Return the path of every key in a JSON value."""
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item, path)}
    if isinstance(value, dict):
        return {path}.union(*(keys_in(item, f"{path}/{key}") for key, item in value.items()))
    return {path}


@pytest.mark.parametrize(("name", "has_genes"), [("hga", True), ("two-row", False)])
def test_a_case_base_gives_its_best_at_once_and_keeps_its_cases(folder, name, has_genes, tmp_path):
    path = tmp_path / "cases.json"
    shutil.copy(folder / f"{name}-cases.json", path)
    stored = load(path)["cases"]
    assert {case["genes"] is not None for case in stored} == {has_genes}
    best = min(case["value"] for case in stored)
    assert run(name, folder, generations=0, cases=path).value <= best < run(name, folder, generations=0).value
    kept = load(path)["cases"]
    assert all(case.keys() >= stored[0].keys() for case in kept)
    assert all((case["steps"], case["genes"]) in [(one["steps"], one["genes"]) for one in kept] for case in stored)


def test_a_sweep_with_the_journal_reruns_nothing_and_gives_the_stored_table(folder, tmp_path):
    journal, table, progress = tmp_path / "sweep.journal", tmp_path / "table.csv", []
    shutil.copy(folder / journal.name, journal)
    tables = sorted(folder.glob("*-sweep.csv"))
    assert tables
    for stored in tables:
        arguments = sweeps()[stored.name.removesuffix("-sweep.csv")]
        jaxshop.sweep(**arguments, journal=journal, callback=lambda *done: progress.append(done)).save(table)
        assert not progress, stored.name
        assert table.read_text().splitlines() == stored.read_text().splitlines()
    assert journal.read_bytes() == (folder / journal.name).read_bytes()
