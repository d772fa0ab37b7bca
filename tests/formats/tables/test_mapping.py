"""All guessing about tables ends in a mapping, and the mapping alone says how they are read."""

import io
import json
from dataclasses import asdict, replace

import pytest
from workbooks import heard, routes_of, workbook

from jaxshop.formats.errors import Place
from jaxshop.formats.instances.read import contents
from jaxshop.formats.tables.mapping import Mapping, TableMapping
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.pages import workbook_pages
from jaxshop.formats.tables.read import build
from jaxshop.formats.tables.shop.template import template_bytes
from jaxshop.model.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::jaxshop.InputWarning")


def rows(text):
    return [line.split(",") for line in text.split("\n")]


LONG = "Order,Step,Machine,Time,Spare\nA,1,Saw,3,7\nA,2,Mill,4,8\nB,1,Mill,5,9"
BOOKS = {
    "list": {"Plan": rows("Week 3\nJob,Op,Machine,Time\n,,,(min)\nA,1,Saw,3\nTotal,,,3")},
    "wide table": {"Plan": rows("Job,Machine 1,Time 1,Machine 2,Time 2\nA,Saw,3,Mill,4")},
    "routes in cells": {"Plan": rows("Job,Route\nA,Saw(5) > Mill(8)")},
    "flow matrix": {"Plan": rows(",M1,M2\nA,3,4\nB,5,6")},
    "flow matrix with jobs across": {"Plan": rows("Machine,J1,J2\nM1,3,4\nM2,5,6")},
    "list of routes": {"A": rows("job,operation,machine\nA,1,Saw"), "B": rows("job,operation,duration\nA,1,3")},
    "matrix of routes": {
        "Both": rows("Routes\n,O1,O2\nJ1,Saw,Mill\nJ2,Mill,Saw\nTimes\n,O1,O2\nJ1,3,4\nJ2,5,6"),
        "Due": rows("20\n30"),
    },
}


def reading(content, **options):
    source = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return contents(source, None, TableOptions(**options)).read(None)


def built(data, mapping):
    """The instance that a mapping gives on pages that no guess has touched."""
    return build(workbook_pages(Place("stream"), data, TableOptions()), mapping, TableOptions(), "stream")


def through_json(mapping):
    tables = []
    for table in json.loads(json.dumps(asdict(mapping)))["tables"]:
        columns = {field: tuple(positions) for field, positions in table["columns"].items()}
        tables.append(TableMapping(**table | {"headings": tuple(table["headings"]), "columns": columns}))
    return Mapping(tuple(tables))


def test_a_mapping_names_the_header_and_each_column():
    (table,) = reading(f"Week 3\n\n{LONG}").mapping.tables
    assert (table.kind, table.layout, table.sheet, table.header) == ("operations", "list", None, 3)
    assert table.columns == {"job": (0,), "operation": (1,), "machine": (2,), "duration": (3,), "details": (4,)}
    assert str(table).startswith("operations in stream, under row 3: job = 'Order', operation = 'Step', ")


def test_flags_change_the_mapping():
    (table,) = reading(LONG, columns={"duration": "Spare", "operation": ""}).mapping.tables
    assert table.columns == {"job": (0,), "machine": (2,), "duration": (4,), "details": (1, 3)}
    book = workbook({"Monday": rows(LONG), "Tuesday": rows(LONG)})
    assert [table.sheet for table in reading(book, sheet=2).mapping.tables] == ["Tuesday"]


@pytest.mark.parametrize("layout", BOOKS)
def test_a_stored_mapping_reads_each_layout_again(layout):
    data = workbook(BOOKS[layout])
    _, shop, mapping = reading(data)
    assert mapping.tables[0].layout == layout
    assert through_json(mapping) == mapping
    assert built(data, through_json(mapping)) == shop


def test_a_stored_mapping_reads_a_whole_factory_again():
    data = template_bytes()
    _, shop, mapping = reading(data)
    kinds = ["routings", "operations", "orders", "machines", "changeovers", "shifts", "downtime", "settings"]
    assert [(table.kind, table.sheet) for table in mapping.tables] == [(kind, kind.title()) for kind in kinds]
    assert built(data, through_json(mapping)) == shop
    without = built(data, Mapping(tuple(table for table in mapping.tables if table.kind != "downtime")))
    assert shop.downtime and not without.downtime and without.jobs == shop.jobs


def test_a_mapping_is_followed_whatever_the_headings_say():
    data = workbook({"Export": rows("Report\nAUFNR,Due,Time,VGW02\nA,Saw,1,3\nA,Mill,2,4\nTotal,,,7")})
    columns = {"job": (0,), "machine": (1,), "operation": (2,), "duration": (3,)}
    table = TableMapping("operations", "stream", "Export", "", "list", 2, columns=columns)
    assert routes_of(built(data, Mapping((table,)))) == [[("Saw", 3), ("Mill", 4)]]
    swapped = replace(table, columns=columns | {"operation": (3,), "duration": (2,)})
    assert routes_of(built(data, Mapping((swapped,)))) == [[("Saw", 1), ("Mill", 2)]]


def test_what_other_tables_decide_is_in_the_mapping():
    sheets = {
        "Routings": rows("Product,Op,Machine,Cycle time\nCog,1,Saw,2"),
        "Orders": rows("Order,Product,Qty,Predecessor\n1,Cog,3,\n2,Cog,4,1"),
        "Parts": rows("Part,Family\nCog,Red"),
        "Machines": rows("Machine,From,To\nSaw,06:00,14:00"),
    }
    mapping = reading(workbook(sheets), start="2027-01-04", unit="minutes").mapping
    assert {table.kind: list(table.columns) for table in mapping.tables} == {
        "routings": ["job", "operation", "machine", "time per piece"],
        "orders": ["job", "product", "quantity", "after job"],
        "products": ["job", "family"],
        "machines": ["machine"],
        "shifts": ["from", "to", "machine"],
    }
    assert "after job = 'Predecessor'" in str(mapping.of("orders")[0])


@pytest.mark.parametrize("text", [LONG, "Task,Op,Machine,Time,Due\nA,1,Saw,3,9", "Job,Saw,Mill,Due\nA,3,4,9"])
def test_a_text_file_has_one_mapping_with_and_without_further_tables(text, saved):
    alone = reading(text).mapping.tables
    operations, downtime = reading(text, tables=saved("from,to\n1,2\n", "downtime.csv")).mapping.tables
    assert (operations,) == alone and downtime.kind == "downtime"


def test_a_layout_of_plain_numbers_maps_only_its_further_tables(saved):
    assert reading("1 1\n0 3\n").mapping == Mapping()
    (table,) = reading("1 1\n0 3\n", tables=saved("job,due\n0,9\n", "orders.csv")).mapping.tables
    assert (table.kind, table.columns) == ("orders", {"job": (0,), "due": (1,)})


@pytest.mark.parametrize("caption", ["job, machine, duration", "machine; time", "Job\tMachine\tTime", "a,b,c"])
def test_a_caption_above_plain_numbers_is_no_header(caption, saved):
    shop, _ = heard(saved(f"{caption}\n2 2\n0 3 1 4\n1 5 0 6\n", "shop.csv"))
    assert routes_of(shop) == [[(0, 3), (1, 4)], [(1, 5), (0, 6)]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Product,Order,Machine,Time\nA,1,Saw,\nA,2,Mill,2\nB,1,Mill,3\n", "line 2: the duration is missing"),
        ("Job,Order of operations,,Time\nA,2,M1,9\nA,1,M2,6\nB,1,M1,5\n", "no column is headed machine"),
    ],
)
def test_a_faulty_table_is_refused_and_not_read_as_plain_numbers(text, cause):
    with pytest.raises(InputError, match=cause):
        reading(text)
