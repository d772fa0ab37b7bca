import io
from datetime import datetime

import pytest
from workbooks import heard, routes_of

from jaxshop.formats.instances.read import read
from jaxshop.model.errors import InputError

pd = pytest.importorskip("pandas")


@pytest.mark.parametrize("name", ["orders.csv", "assembly.csv", "decimal-hours.csv"])
def test_a_frame_gives_its_file_s_instance(cases, name):
    frame = pd.read_csv(cases / name)
    for each in (frame, frame.convert_dtypes(), frame.astype("category"), frame.set_index(list(frame.columns[:2]))):
        assert heard(each) == (read(cases / name), "")


def test_the_types_of_pandas():
    frame = pd.DataFrame(
        {
            "job": [1.0, None, None],
            "operation": [1, 2, 3],
            "machine": "saw",
            "duration": pd.to_timedelta(["30min", "1h", "2h"]),
            "due": pd.to_datetime(["2026-03-02", None, None]),
            "weight": pd.Series([0.1, None, None], dtype="float32"),
            "after": [[], [], [1, 2]],
        }
    )
    instance, _ = heard(frame, start=datetime(2026, 3, 2, 8), unit="h")
    (job,) = instance.jobs
    assert (job.name, job.due, job.weight, job.arcs) == (1, 16, 0.1, ((0, 2), (1, 2)))
    assert routes_of(instance) == [[("saw", 0.5), ("saw", 1), ("saw", 2)]]


def test_a_header_that_pandas_missed():
    frame = pd.read_csv(io.StringIO("Week 12,,,\njob,op,machine,time\nA,1,saw,3"))
    assert routes_of(heard(frame)[0]) == [[("saw", 3)]]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({}, "the DataFrame: "),
        ({"job": ["A"], "machine": ["saw"]}, "no column is headed duration"),
        ({"job": ["A", "B"], "machine": "saw", "time": [1, None]}, "row 1: the duration is missing"),
        ({"job": ["A"], "machine": "saw", "time": [float("inf")]}, "row 0: the duration must be finite"),
    ],
)
def test_a_bad_frame_is_refused(columns, cause):
    with pytest.raises(InputError, match=cause):
        read(pd.DataFrame(columns))
