import pytest
from openpyxl import load_workbook

import jaxshop
from jaxshop.cli.main import run


@pytest.fixture
def book(tmp_path):
    assert run(["template", str(tmp_path / "shop.xlsx")]) == 0
    return tmp_path / "shop.xlsx"


@pytest.mark.filterwarnings("error::jaxshop.InputWarning")
def test_the_template_reads_without_flags_or_warnings_and_has_every_table(book):
    shop = jaxshop.read(book)
    assert (shop.num_jobs, shop.num_machines, shop.num_operations) == (7, 7, 19)
    assert (len(shop.changeovers), len(shop.shifts), len(shop.downtime)) == (3, 2, 2)
    assert shop.jobs[1].operations[1].options == (("Mill A", 330), ("Mill B", 270))
    assert jaxshop.check(shop, jaxshop.solve(shop, time_limit=0).schedule) == []


def test_every_column_has_a_line_of_help(book):
    *tables, help_sheet = load_workbook(book)
    explained = {(sheet, column) for sheet, column, text in help_sheet.values if text}
    assert {(sheet.title, cell.value) for sheet in tables for cell in sheet[1]} <= explained


@pytest.mark.filterwarnings("error::jaxshop.InputWarning")
def test_tables_whose_examples_are_deleted_are_passed_over(book):
    edited = load_workbook(book)
    for name in ("Operations", "Changeovers", "Shifts", "Downtime"):
        edited[name].delete_rows(2, 20)
    edited["Orders"].delete_rows(8)
    edited.save(book)
    shop = jaxshop.read(book)
    assert (shop.num_jobs, shop.changeovers, shop.shifts, shop.downtime) == (6, (), (), ())


def test_no_file_is_replaced(book, capsys):
    book.write_text("mine")
    assert run(["template", str(book)]) == 2
    assert book.read_text() == "mine"
    assert "exists already" in capsys.readouterr().err
