import pytest
from real_shops import real_shop

from jaxshop import InputError
from jaxshop.interop import to_job_shop_lib
from jaxshop.model.schedule import quick_plan, timetable


def test_job_shop_lib_gets_no_schedule_whose_constraints_it_would_drop():
    shop = real_shop("hours", 0)
    with pytest.raises(InputError, match="job_shop_lib cannot hold this instance's shifts, downtime, waits"):
        to_job_shop_lib(timetable(shop, quick_plan(shop)))
