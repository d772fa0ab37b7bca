from dataclasses import astuple, replace

import pytest

from jaxshop import InputError, Instance, Job, Operation
from jaxshop.model.job import checked_operation


def test_details_are_texts_that_survive_a_copy_and_are_not_compared():
    step = Operation({"Saw": 3}, details={"Drawing": 4711})
    job = Job([step], details=[("Customer", "Acme")])
    assert replace(step, name="cut").details == (("Drawing", "4711"),)
    assert replace(job, due=4).details == (("Customer", "Acme"),)
    plain = Job([Operation({"Saw": 3})])
    assert (job, hash(job), repr(job)) == (plain, hash(plain), repr(plain))
    assert Instance([job]).is_basic


@pytest.mark.parametrize("details", ["ab", ["ab"], 3, [("a", "b", "c")]])
def test_details_of_another_form_are_refused(details):
    with pytest.raises(InputError, match="details must be a mapping"):
        Operation({"Saw": 3}, details=details)


def test_the_readers_shortcut_sets_every_field_as_the_constructor_does():
    assert astuple(checked_operation((("Saw", 3),), 10)) == astuple(Operation({"Saw": 3}, 10))
