"""Real shops are written whole, or refused by name."""

import json
from contextlib import nullcontext
from dataclasses import fields, replace
from pathlib import Path

import pytest
from real_shops import FRIDAY, KINDS, real_shop

from jaxshop import Changeover, Downtime, InputError, InputWarning, Instance, Job, Operation, Shift, read, write
from jaxshop.formats.instances.layouts import instance_json
from jaxshop.model.features import BASIC, LABELS, MACHINE_TABLES

pytestmark = pytest.mark.filterwarnings("error")
STORED = Path(__file__).parents[2] / "data" / "instance-format-2.json"


def shop_with(step=(), job=(), **tables):
    jobs = [Job([Operation({0: 2}, **dict(step)), Operation({1: 3})], **dict(job)), Job([Operation({1: 1})])]
    return Instance(jobs, **tables)


USING = {
    "work centres": shop_with(work_centres={7: [0, 1]}),
    "changeovers": shop_with(changeovers=[Changeover(0, None, 1.5)]),
    "shifts": shop_with(shifts=[Shift("Mon", "06:00:30", "24:00"), Shift([], "6", "7")], calendar=FRIDAY),
    "downtime": shop_with(downtime=[Downtime(0, 1, 0)]),
    "waits": shop_with({"wait_after": 0.5}),
    "work that may not pause": shop_with({"may_pause": False}),
    "fixed starts": shop_with({"fixed_start": 0}),
    "latest ends": shop_with(job={"latest_end": 0}),
    "links between jobs": shop_with(job={"after": [1]}),
    "families": shop_with({"family": 0}, {"family": "red"}),
    "products": shop_with(job={"product": 0}),
    "quantities": shop_with(job={"quantity": 2.5}),
}


def written(shop, path):
    write(shop, path)
    return read(path)


def test_the_json_has_a_key_for_every_field_of_the_model():
    def names(kind):
        return {field.name for field in fields(kind) if field.init}

    assert names(Operation) == {"options", "name", *instance_json.DEFAULTS["operation"]}
    assert names(Job) == {"operations", "name", *instance_json.DEFAULTS["job"]}
    # The notes say how a file was read, and the actuals are one day's, so neither is part of the shop.
    assert names(Instance) - set(json.loads(STORED.read_text())) == {"in_progress", "notes", "actuals"}
    assert set(instance_json.TABLES) < names(Instance)


def test_the_stored_file_of_format_2_opens_whole(tmp_path):
    shop = read(STORED)
    assert shop.features - BASIC == {*USING, "details"} and shop.families == ("zinc",)
    assert shop.changeovers[0] == Changeover("steel", "brass", 1.5, "Mill")
    assert (shop.shifts[0], shop.downtime) == (Shift("Mon-Fri", "06:00", "14:00"), (Downtime(24, 28, "Mill 2"),))
    assert shop.jobs[1].details == (("customer", "Acme"),)
    write(shop, tmp_path / "a.json")
    assert (tmp_path / "a.json").read_text() == STORED.read_text()


@pytest.mark.parametrize("kind", KINDS)
def test_json_gives_random_shops_back(kind, tmp_path):
    for shop in (real_shop(kind, seed) for seed in range(3)):
        assert written(shop, tmp_path / "a.json") == shop


@pytest.mark.parametrize("feature", USING)
def test_each_feature_is_kept_or_named_in_a_refusal_or_a_warning(feature, tmp_path):
    shop = USING[feature]
    assert written(shop, tmp_path / "a.json") == shop
    assert json.loads((tmp_path / "a.json").read_text())["format"] == 2
    if feature not in MACHINE_TABLES:
        with pytest.warns(InputWarning, match="multiplies only") if feature == "quantities" else nullcontext():
            back = written(shop, tmp_path / "a.csv")
        assert back.operation_families == shop.operation_families
        assert back.features == {feature}
    for name in ("a.txt", "a.fjs", "a.dag", *["a.csv"] * (feature in MACHINE_TABLES)):
        if feature in LABELS:
            with pytest.warns(InputWarning, match=f"layout leaves out .*the {feature}"):
                back = written(shop, tmp_path / name)
            assert [step.options[0][1] for job in back.jobs for step in job.operations] == [2, 3, 1]
            continue
        with pytest.raises(InputError, match=f"cannot hold this instance's {feature}; write .*json"):
            write(shop, tmp_path / name)


@pytest.mark.parametrize("seed", range(3))
def test_a_table_gives_the_order_data_back(seed, tmp_path):
    shop = Instance([replace(job, name=n) for n, job in enumerate(real_shop("deadlines", seed).jobs)])
    back = written(shop, tmp_path / "a.csv")
    assert (back.operation_families, back.job_names) == (shop.operation_families, shop.job_names)
    for ours, theirs in zip(shop.jobs, back.jobs, strict=True):
        assert (ours.latest_end, ours.after, ours.due) == (theirs.latest_end, theirs.after, theirs.due)
        assert [replace(step, name=None) for step in theirs.operations] == list(ours.operations)


def test_a_table_refuses_a_family_that_would_read_back_as_none(tmp_path):
    with pytest.raises(InputError, match="cannot hold the family of job 0 operation 0; write json"):
        write(shop_with(job={"family": "n/a"}), tmp_path / "a.csv")


def test_details_are_kept_or_named_as_left_out(tmp_path):
    shop = shop_with({"details": [("note", "a"), ("note", "b")]}, {"details": {"Kunde": "Müller"}})
    job = written(shop, tmp_path / "a.json").jobs[0]
    assert (job.details, job.operations[0].details) == (shop.jobs[0].details, (("note", "a"), ("note", "b")))
    with pytest.warns(InputWarning, match="leaves out the details"):
        write(shop, tmp_path / "a.txt")
    assert written(replace(shop_with(), families=["red"]), tmp_path / "a.json").families == ("red",)


@pytest.mark.parametrize(
    ("top", "job", "step", "cause"),
    [
        ({"changeovers": [{"from": 0}]}, {}, {}, r'changeovers\[0\]: "time" is missing'),
        ({"changeovers": {}}, {}, {}, '"changeovers" must be a list'),
        ({"downtime": [{"from": 1, "to": 2, "why": 3}]}, {}, {}, r"downtime\[0\]: the key .why. is not known"),
        ({"downtime": [{"from": 1, "to": 2, "machine": "Saw"}]}, {}, {}, "machine in the downtime"),
        ({"shifts": [{"days": "Mon", "from": "6", "to": "9"}]}, {}, {}, 'need a "calendar"'),
        ({"shifts": [{"days": None, "from": "6", "to": "9"}]}, {}, {}, '"days" must be like'),
        ({"work_centres": [{"name": "a", "machines": [0]}] * 2}, {}, {}, "two work centres are named a"),
        ({}, {"after": None}, {}, '"after" must be a list'),
        ({}, {"quantity": "many"}, {}, "quantity of a job must be a number"),
        ({}, {"details": {"a": None}}, {}, '"details" must hold texts'),
        ({}, {}, {"may_pause": "no"}, r"operations\[0\]: may_pause must be True or False"),
        ({}, {}, {"wait_after": None}, "a wait must be a number"),
    ],
)
def test_bad_json_gets_the_place_and_the_cause(saved, top, job, step, cause):
    text = json.dumps(top | {"jobs": [job | {"operations": [step | {"options": [[0, 1]]}]}]})
    with pytest.raises(InputError, match=cause):
        read(saved(text))
