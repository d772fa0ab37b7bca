"""Formulas that a script saved as 0, after LibreOffice has opened and saved the workbook without computing them."""

import re
import subprocess
from pathlib import Path

import pytest
from optional_libraries import require_program
from workbooks import heard, repacked, routes_of, workbook

from jaxshop import InputError

HEADER = ["job", "operation", "machine", "duration", "pieces", "each"]
REFUSAL = r"is a formula with no saved value; recalculate the workbook \(Ctrl\+Shift\+F9 in LibreOffice"


def from_libreoffice(sheets, values):
    """A workbook whose formulas have these saved values, sheet by sheet, with the marks that LibreOffice leaves."""
    data, values = workbook(sheets), iter(values)
    for number in range(1, len(sheets) + 1):
        data = repacked(
            data,
            lambda xml: re.sub(rb"</f><v ?(/>|></v>)", lambda _: b"</f><v>%d</v>" % next(values), xml),
            f"xl/worksheets/sheet{number}.xml",
        )
    return repacked(
        data,
        lambda xml: xml.replace(b' fullCalcOnLoad="1"', b"").replace(
            b"<workbookPr", b'<fileVersion appName="Calc"/><workbookPr'
        ),
        "xl/workbook.xml",
    )


def table(*durations):
    return [HEADER, *(["A", step, f"M{step}", duration, 4, 2.5] for step, duration in enumerate(durations, 1))]


@pytest.mark.parametrize("formula", ["=E2*F2", "=10*3", "=$E$2*F2/60+1.5", "=(E2 + F2) * 2", "=F2"])
def test_a_zero_that_cannot_be_right_is_refused(formula):
    with pytest.raises(InputError, match=f"row 2: the duration {REFUSAL}"):
        heard(from_libreoffice({"Data": table(formula, "=E3*F3", "=E4*F4")}, [0, 10, 10]))


def test_one_wrong_zero_discredits_those_of_other_sheets():
    sheets = {"Data": table("=VLOOKUP(A2,Notes!A:B,2,0)"), "Notes": [["A", "=3*4"]]}
    with pytest.raises(InputError, match=f"sheet 'Data', row 2: the duration {REFUSAL}"):
        heard(from_libreoffice(sheets, [0, 0]))


@pytest.mark.parametrize("formula", ["=E2-4", "=E2*G2", "=E2*0", "=0", "=ROUND(F2/60,0)", "=IF(E2>9,5,0)", "=Other!E2"])
def test_a_zero_among_computed_values_is_read(formula):
    shop, said = heard(from_libreoffice({"Data": table(formula, "=E3*F3")}, [0, 10]))
    assert routes_of(shop) == [[("M1", 0), ("M2", 10)]] and "formula" not in said


def test_formulas_that_are_mostly_zero_get_a_warning():
    sheets = {
        "Data": table("=SUM(E2:F2)", "=SUM(E3:F3)", "=SUM(E4:F4)"),
        "Notes": [["=TODAY()", "=NOW()", "=SUM(A2:A9)"]],
    }
    _, said = heard(from_libreoffice(sheets, [0, 0, 6, 46000, 46000, 0]))
    assert "sheet 'Data': the formula in D2, like 1 more, is saved as 0, and may never have been computed" in said
    assert said.count("Ctrl+Shift+F9") == 1  # The other sheet is not read.


def test_a_workbook_that_libreoffice_itself_has_saved(tmp_path):
    script = next(Path(__file__).parents[2].rglob("uncomputed-formulas.xlsx"))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [require_program("soffice"), profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path, script]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    with pytest.raises(InputError, match=f"row 2: the duration {REFUSAL}"):
        heard((tmp_path / script.name).read_bytes())
