"""Reading the cells of an .xlsx workbook, within limits on its size."""

import io
import os
import re
import warnings
import zipfile
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any, cast

from jaxshop.formats.cells import formulas
from jaxshop.formats.cells.dates import ShownMidnight, TemplateDay
from jaxshop.formats.cells.grid import Cell
from jaxshop.formats.cells.names import UNCOMPUTED
from jaxshop.formats.errors import LARGEST_UNPACKED, SPREADSHEET_EPOCH, file_error, quoted
from jaxshop.model.errors import InputError

ZIP_SIGNATURE = b"PK\x03\x04"
LARGEST_STYLES = 2**24  # and any other part that is parsed in one piece
MOST_PARTS = 10_000
MOST_CELLS = 2_000_000
MOST_TAGS = 8 * MOST_CELLS
DEEPEST_XML = 10_000
LAST_ROW = 2**20
OTHER_ARCHIVES = {"content.xml": "an OpenDocument file (.ods)", "xl/workbook.bin": "a binary workbook (.xlsb)"}
# The built-in formats of dates and times in East Asian and Thai editions, which openpyxl takes for plain numbers.
LOCAL_DATE_FORMATS = frozenset((*range(27, 37), *range(50, 59), *range(71, 82)))
LOCAL_CLOCK_FORMATS = frozenset((32, 33, 75, 76, 77, 78, 79, 80))
# How a workbook spells the characters that XML cannot hold, such as _x000D_ for a carriage return. These are read
# as spaces. _x005F_ is an underscore, which keeps a text that looks like such a code from being taken for one.
ESCAPED = re.compile(r"_x00(?:[01][0-9A-Fa-f]|20|[Aa]0|(5[Ff]))_")
TEMPLATE_HELP = re.compile(rb"A day without a time (?:means the end of that day|is the whole day)\.")


@dataclass(frozen=True)
class Sheet:
    """One sheet's cells. `rows[0][0]` is A1, a row ends at its last filled cell, and an empty cell is None.

    A formula is its saved value, a whole number is an int, and a date that shows no time of day is a `date`. Cells that
    are merged down a column all hold the value.
    """

    name: str
    rows: list[list[Cell | None]]
    hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()  # from 1
    epoch: datetime = SPREADSHEET_EPOCH  # day 0 of its dates
    warning: str | None = None  # for whoever uses its cells


def read_sheets(path: str | os.PathLike[str], data: bytes) -> list[Sheet]:
    """Return the sheets of the workbook in `data`. `path` names it in messages."""
    try:
        _check_size(data)
        # openpyxl warns of each feature that it would lose on saving, which does not matter for reading.
        with warnings.catch_warnings(action="ignore"):
            return _Reader(data).sheets()
    except InputError as error:
        raise file_error(path, error) from None
    except ImportError:
        raise
    except Exception as error:  # Damage surfaces as almost any error of zipfile, zlib, expat or openpyxl.
        raise file_error(path, f"the workbook is damaged: {quoted(str(error.__cause__ or error))}") from None


def _check_size(data: bytes) -> None:
    """Refuse an archive that is too large or no workbook, before any XML is parsed.

    The declared sizes can be trusted, because zipfile never unpacks more than a part declares.
    """
    if data.count(b"PK\x01\x02") > MOST_PARTS:
        raise InputError(f"the workbook has more than {MOST_PARTS:,} parts")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        for name, kind in OTHER_ARCHIVES.items():
            if name in names:
                raise InputError(f"the file is {kind}; save it as .xlsx or CSV")
        if "[Content_Types].xml" not in names:
            raise InputError("the file is a zip archive, but no workbook; unpack it first")
        with archive.open("_rels/.rels") as links:
            if b"purl.oclc.org/ooxml" in links.read(2**16):
                raise InputError("the file is Strict Open XML; save it as an ordinary .xlsx workbook")
        if sum(part.file_size for part in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(f"the workbook unpacks to more than {LARGEST_UNPACKED >> 20} MiB; save the table as CSV")
        _check_xml(archive)


def _check_xml(archive: zipfile.ZipFile) -> None:
    """Refuse XML with too many cells or too deep a nesting, by counting bytes, which is quicker than parsing."""
    cells = tags = 0
    for part in archive.infolist():
        name, depth = part.filename.lower(), 0
        if part.file_size > LARGEST_STYLES and name.endswith(("styles.xml", "workbook.xml", "types].xml", ".rels")):
            raise InputError(f"the part {quoted(name)} unpacks to more than {LARGEST_STYLES >> 20} MiB")
        if not name.endswith(".xml"):
            continue
        with archive.open(part) as stream:
            while piece := stream.read(2**20):
                tags += (count := piece.count(b"<"))
                depth += count - 2 * piece.count(b"</") - piece.count(b"/>")
                if "worksheets" in name:
                    cells += piece.count(b"</v>") + piece.count(b"</is>")
                if cells > MOST_CELLS or tags > MOST_TAGS:
                    raise InputError(f"the workbook has more than {MOST_CELLS:,} cells; save the table as CSV")
                if depth > DEEPEST_XML:
                    raise InputError(f"the part {quoted(name)} is nested more than {DEEPEST_XML:,} deep")


def _open_workbook(data: bytes) -> Any:
    """Return openpyxl's workbook, with its texts as stored. openpyxl itself would delete each `x005F_` in them."""
    from openpyxl.cell.text import Text
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
    from openpyxl.xml.functions import iterparse

    class Opener(ExcelReader):
        def read_strings(self: Any) -> None:
            if (part := self.package.find(SHARED_STRINGS)) is not None:
                with self.archive.open(part.PartName[1:]) as source:
                    for _, node in iterparse(source):
                        if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                            self.shared_strings.append(cast(Any, Text.from_tree(node)).content)
                            node.clear()

    opener = Opener(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    opener.read()
    return opener.wb


class _Reader:
    """Reads sheets with openpyxl's own parser, because its streaming interface hides merged cells and hidden rows."""

    def __init__(self, data: bytes) -> None:
        self.book = _open_workbook(data)
        self.cells_left = 4 * MOST_CELLS  # how many more cells may be stored, counting the gaps between filled ones
        formats = [style.numFmtId for style in self.book._cell_styles]
        self.date_styles = {at for at, each in enumerate(formats) if each in LOCAL_DATE_FORMATS}
        self.date_styles.update(self.book._date_formats)
        self.shows_clock = {at: True for at, each in enumerate(formats) if each in LOCAL_CLOCK_FORMATS}
        # openpyxl reports a request for computing even where the file makes none, so it is read from the file.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [archive.read(name) for name in archive.namelist() if name.lower().endswith("workbook.xml")]
            texts = [name for name in archive.namelist() if re.search("comment|sharedstrings", name.lower())]
            texts += [sheet._worksheet_path for sheet in self.book.worksheets if sheet.title == "Help"]
            self.is_from_template = any(TEMPLATE_HELP.search(archive.read(name)) for name in texts)
        self.awaits_computing = any(map(formulas.ASKS_FOR_COMPUTING.search, parts))
        self.doubts_zeros = any(map(formulas.SAVED_BY_LIBREOFFICE.search, parts))

    def sheets(self) -> list[Sheet]:
        read = [self._sheet(sheet) for sheet in self.book.worksheets]
        if any(one.is_zero and formulas.cannot_be_zero(one.text, sheet.rows) for sheet, own in read for one in own):
            # One zero is wrong, so none can be trusted.
            self.awaits_computing, self.doubts_zeros, self.cells_left = True, False, 4 * MOST_CELLS
            return self.sheets()
        if formulas.are_mostly_zero([one for _, own in read for one in own]):
            return [replace(sheet, warning=formulas.doubt(own)) for sheet, own in read]
        return [sheet for sheet, _ in read]

    def _sheet(self, sheet: Any) -> tuple[Sheet, list[formulas.Formula]]:
        """Return a sheet, and its formulas if their zeros are in doubt."""
        rows: list[list[Cell | None]] = []
        found: list[formulas.Formula] = []
        with sheet._get_source() as source:
            parser = self._parser(source, sheet._shared_strings, found)
            for _, cells in parser.parse():
                for cell in cells:
                    if cell["value"] is not None and cell["value"] != "":
                        self._put(
                            rows, cell["row"], cell["column"], self._plain(cell["value"], cell["style_id"], sheet)
                        )
        for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
            self._fill_down(rows, area.min_row, area.max_row, area.min_col)
        hidden = (int(row) for row, looks in parser.row_dimensions.items() if looks.get("hidden") in ("1", "true"))
        return Sheet(sheet.title, rows, sheet.sheet_state != "visible", frozenset(hidden), self.book.epoch), found

    def _parser(self, source: Any, strings: list[str], found: list[formulas.Formula]) -> Any:
        from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

        awaits_computing, doubts_zeros = self.awaits_computing, self.doubts_zeros

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> Any:
                cell = super().parse_cell(element)
                if (formula := element.find(FORMULA_TAG)) is not None:
                    saved = element.findtext(VALUE_TAG)
                    # A formula whose result is the empty text has that type, and an empty value.
                    is_missing = cell["value"] is None and not (element.get("t") == "str" and saved is not None)
                    is_zero = saved == "0" and formula.text not in ("0", "FALSE()")
                    if is_missing or (awaits_computing and is_zero):
                        cell["value"] = UNCOMPUTED
                    elif doubts_zeros:
                        found.append(formulas.Formula(element.get("r", "a cell"), formula.text or "", is_zero))
                return cell

        book = self.book
        formats = {"date_formats": self.date_styles, "timedelta_formats": book._timedelta_formats}
        return Parser(source, strings, data_only=True, epoch=book.epoch, **formats)

    def _plain(self, value: Any, style: int, sheet: Any) -> Cell:
        if isinstance(value, datetime):
            # 26:00 in the format h:mm is a length of time, though it comes as a day just after the epoch.
            zero = datetime(1904, 1, 1) if self.book.epoch.year == 1904 else datetime(1899, 12, 31)
            if timedelta() <= value - zero < timedelta(days=59):
                return value - zero
            if value.time() != time():
                return value
            midnight = TemplateDay if self.is_from_template else ShownMidnight
            return (midnight if self._shows_clock(style, sheet) else date)(value.year, value.month, value.day)
        if isinstance(value, str) and "_x00" in value:
            return ESCAPED.sub(lambda code: "_" if code[1] else " ", value)
        return plain_cell(value)

    def _shows_clock(self, style: int, sheet: Any) -> bool:
        if style not in self.shows_clock:
            from openpyxl.cell.read_only import ReadOnlyCell

            self.shows_clock[style] = ":" in (ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format or "")
        return self.shows_clock[style]

    def _put(self, rows: list[list[Cell | None]], row: int, column: int, value: Cell | None) -> None:
        if not 0 < row <= LAST_ROW:
            raise InputError(f"the workbook is damaged: it has a row {row}")
        if row > len(rows):
            self._count_cells(4 * (row - len(rows)))
            rows.extend([] for _ in range(row - len(rows)))
        cells = rows[row - 1]
        if column > len(cells):
            self._count_cells(column - len(cells))
            cells.extend([None] * (column - len(cells)))
        cells[column - 1] = value

    def _fill_down(self, rows: list[list[Cell | None]], top: int, bottom: int, column: int) -> None:
        if top < len(rows) and column <= len(rows[top - 1]) and (value := rows[top - 1][column - 1]) is not None:
            for row in range(top + 1, min(bottom, len(rows)) + 1):
                self._count_cells(1)
                if rows[row - 1]:  # A row with nothing of its own only makes the one above it taller.
                    self._put(rows, row, column, value)

    def _count_cells(self, cells: int) -> None:
        self.cells_left -= cells
        if self.cells_left < 0:
            raise InputError("the workbook's cells lie too far apart; delete stray cells far from the table")


def plain_cell(value: Any) -> Cell:
    """Return a value in a form where equal cells mean the same: True becomes text, and 10.0 becomes 10."""
    if isinstance(value, bool):
        return str(value).upper()
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**63 else value
