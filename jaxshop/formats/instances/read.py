"""From a file, a name or a DataFrame to an instance, whatever the layout."""

import re
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from functools import partial
from itertools import islice
from typing import Any

from jaxshop.formats.cells.grid import as_headings
from jaxshop.formats.cells.printed import RULE_OR_BLANK
from jaxshop.formats.cells.xlsx import ZIP_SIGNATURE
from jaxshop.formats.errors import Place, announce, quoted
from jaxshop.formats.instances import captions, worded
from jaxshop.formats.instances.layouts import any_json, or_library, recognise, taillard
from jaxshop.formats.instances.layouts.sections import Entry, Reading, Section
from jaxshop.formats.source import source_bytes
from jaxshop.formats.tables.mapping import FLOW, FLOW_ACROSS
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.pages import frame_pages, lone_page, workbook_pages
from jaxshop.formats.tables.read import TextTable, find_table, read_pages
from jaxshop.formats.text import TextFile, decode
from jaxshop.model.building.builtin import builtin
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

FORMATS = (*recognise.PARSERS, "or-library", "json", "csv", "xlsx")
SUPPORTED = "`jobs machines` and then a job a line, JSON, or a table headed job, operation, machine, duration"
TABLE_OPTIONS = ("columns", "start", "timezone", "unit", "dates", "decimal")
SPANNER = re.compile(r"\s*([A-Za-z]+) ?\d+(?:\s+\1 ?\d+)*\s*")  # numbers groups of columns, as `task 0   task 1` does
MOST_LISTED = 12


def read(
    source: Any,
    *,
    format: str | None = None,
    pick: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    start: str | date | None = None,
    timezone: str | tzinfo | None = None,
    unit: str | timedelta | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    tables: Any = None,
) -> Instance:
    """Read an instance from a file, a built-in name or a DataFrame.

    What is left out or has to be interpreted gets an `InputWarning`.

    Parameters:
        source: A path; else a built-in name (ft06, ta01 to ta80); else a name in the folder JAXSHOP_DATA. It may also
            be "-" for standard input, an open file or a DataFrame.
        format: The layout, such as "standard" or "fjs". By default it is recognised from the content.
        pick: The name, or the number from 1, of one of several instances in a file.
        columns: For tables, the heading of each of our columns, such as {"job": "Order"}.
        start: For tables, the date and time that is time 0.
        timezone: For tables, the shop's time zone, such as "Europe/Berlin". By default that of `start`, if it has one.
        unit: For tables, the length of one unit of time, such as "minutes".
        dates: For tables, "dmy" or "mdy", which settles dates such as 03/04/2026.
        decimal: For tables, the decimal mark: "." or ",".
        encoding: The encoding of a text file that has no byte-order mark.
        sheet: The names, or the numbers, of the sheets to read from a workbook.
        tables: Further tables, as --with gives them: orders, routings, machines, changeovers, shifts, downtime or
            settings. A path or a DataFrame, a list of them, or a mapping such as {"shifts": frame}.

    Returns:
        The instance.

    Raises:
        InputError: If the source cannot be found or read, is past a limit, or an option does not apply to its layout.
    """
    options = TableOptions(
        columns=columns,
        start=start,
        timezone=timezone,
        unit=unit,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        tables=tables,
    )
    return contents(source, format, options).read(pick).instance


def instance_names(source: Any, *, format: str | None = None, encoding: str | None = None) -> list[str]:
    """Return the names of the instances in a file, for `read(source, pick=...)`.

    Parameters:
        source: Anything that `read` takes.
        format: The layout. By default it is recognised from the content.
        encoding: The encoding of a text file that has no byte-order mark.

    Returns:
        The names, in the file's order. An instance without one is named after the file.

    Raises:
        InputError: If the source cannot be found, or its layout is not recognised.
    """
    return [entry.name for entry in contents(source, format, TableOptions(encoding=encoding)).entries]


def _picked(entries: Sequence[Entry], pick: str | int | None) -> Entry:
    """Return the picked entry: by name, else by name in any case, else by number from 1."""
    if pick is None and len(entries) == 1:
        return entries[0]
    names = ", ".join(entry.name[:40] for entry in entries[:MOST_LISTED])
    more = ", ...; `jaxshop info` lists them all" if len(entries) > MOST_LISTED else ""
    held = f"it holds {len(entries)} instance{'s' * (len(entries) > 1)} ({names}{more})"
    if pick is None:
        raise InputError(f"{held}; choose one by name or number with --pick")
    found = []
    if isinstance(pick, str):
        found = [entry for entry in entries if entry.name == pick]
        found = found or [entry for entry in entries if entry.name.casefold() == pick.strip().casefold()]
    found = found or [entry for number, entry in enumerate(entries, 1) if str(number) == str(pick).strip()]
    if len(found) > 1:
        raise InputError(f"{len(found)} instances are named {quoted(pick)}; give --pick a number")
    if not found:
        raise InputError(f"--pick {quoted(pick)} is no name and no number from 1 to {len(entries)}; {held}")
    return found[0]


@dataclass
class Contents:
    """What a source holds."""

    place: Place
    entries: list[Entry]
    options: TableOptions

    def read(self, pick: str | int | None) -> Reading:
        """Read one instance. Warnings wait until all went well, so that a refusal is a single line."""
        with self.place.at():
            entry = _picked(self.entries, pick)
        reading = self.load(entry)
        self.announce()
        named = copy(reading.instance)  # `replace` would check every operation again.
        object.__setattr__(named, "name", entry.name)
        return reading._replace(instance=named)

    def load(self, entry: Entry) -> Reading:
        """Build an instance. One that is no table itself gets the tables of --with added."""
        layout, shop, mapping = entry.load()
        if self.options.tables and not mapping.tables:
            shop, mapping = read_pages(Place("--with", self.place.remarks), list, self.options, shop.name, shop)
        return Reading(layout, shop, mapping)

    def announce(self) -> None:
        announce(self.place.remarks)
        self.place.remarks.clear()


def contents(source: Any, format: str | None, options: TableOptions) -> Contents:
    """Return what a source holds, without reading its instances yet."""
    if format is not None and (not isinstance(format, str) or format not in FORMATS):
        raise InputError(f"--format must be one of {', '.join(FORMATS)}; not {quoted(format)}")
    if hasattr(source, "columns"):
        _refuse_unused(place := Place("the DataFrame"), "a DataFrame", options, TABLE_OPTIONS, format)
        pages = partial(frame_pages, source, place, options)
        return Contents(
            place, [Entry("", lambda: Reading("DataFrame", *read_pages(place, pages, options, "")))], options
        )
    path, data = source_bytes(source)
    place, name = Place(str(path)), path.stem
    if data is None:
        _refuse_unused(place, "a built-in instance", options, (), format)
        entries = [Entry(name, lambda: Reading("built-in", builtin(name)))]
    elif format == "xlsx" or (format is None and data.startswith(ZIP_SIGNATURE)):
        _refuse_unused(place, "a workbook", options, (*TABLE_OPTIONS, "sheet"))
        pages = partial(workbook_pages, place, data, options, options.sheet or ())
        entries = [Entry(name, lambda: Reading("xlsx", *read_pages(place, pages, options, name)))]
    else:
        found = _text_entries(decode(path, data, options.encoding, place.remarks), format, options)
        unnamed = [name] if len(found) == 1 else [f"{name}-{number}" for number in range(1, len(found) + 1)]
        entries = [Entry(entry.name or other, entry.load) for entry, other in zip(found, unnamed, strict=True)]
    return Contents(place, entries, options)


def _text_entries(file: TextFile, format: str | None, options: TableOptions) -> list[Entry]:
    """Return the instances in a text. Its opening decides whether it is JSON, a table or plain numbers."""
    section = Section(file, file.text)
    numbers = section.after_prose()
    layout = format or _marked_layout(file.text)
    if layout == "csv" or (layout is None and numbers is not section):
        _refuse_unused(file, "a text file", options, (*TABLE_OPTIONS, "encoding"))
        table = find_table(file, options)
        if table and (layout or not _is_caption(table, section)):
            return [Entry("", partial(_read_table, section, table, options))]
        if layout or not (numbers or worded.shows_sizes(worded.scan(section))):
            raise _unknown(section, layout)
    _refuse_unused(file, "a file that is not a table", options, ("encoding",))
    if layout == "json":
        return any_json.entries(file)
    if layout == "or-library":
        return [Entry(name, partial(or_library.parse, part)) for name, part in or_library.sections(section)]
    if layout == "taillard":
        return [Entry(name, partial(worded.parse, part, layout)) for name, part in taillard.sections(section)]
    return [Entry("", partial(worded.parse, section, layout))]


def _is_caption(table: TextTable, section: Section) -> bool:
    """Return whether a header only stands above a layout of plain numbers, as `Jobs: 3, Machines: 3` may.

    A table's rows have about the header's cells, and a flow shop's matrix has each job once.
    """
    header, rows = table.sample[0], [cells for cells in map(as_headings, table.sample[1:]) if any(cells)]
    fits = [len(row) >= min(len(header), 3) and sum(map(bool, row)) > 1 and not any(row[len(header) :]) for row in rows]
    first_job = rows[0][0] if rows and table.header.layout in (FLOW, FLOW_ACROSS) else ""
    repeats_job = first_job[:1].isalpha() and len(re.findall(rf"\n *{re.escape(first_job)}\b", section.text)) > 1
    if rows and all(fits) and not repeats_job and (table.header.layout or len(table.header.fields) > 1):
        return False
    if (text := worded.scan(section)) is None or not worded.shows_sizes(text):
        return False
    labels = [row.label for row in text.rows if row.label]
    has_two_captions = {row.caption for row in text.rows} >= {"times", "machines"} and not all(fits)
    has_two_matrices = has_two_captions or (repeats_job and len(set(labels)) < len(labels))
    is_doubtful = not table.header.layout or 2 * sum(fits) < len(fits)
    return not any(fits) or has_two_matrices or (is_doubtful and worded.announces_its_rows(text))


def _read_table(section: Section, table: TextTable, options: TableOptions) -> Reading:
    """Read a text file as a workbook of one page. A printed table is held to the number of jobs stated above it."""
    file, name = section.file, section.file.path.stem
    header = table.header._replace(position=0) if table.header.layout else None
    shop, mapping = read_pages(file, lambda: [lone_page(file.name, name, table.read(), options, header)], options, name)
    if table.is_printed:
        rows = frozenset(table.read().lines)
        for line, text in enumerate(islice(file.lines(), min(rows) - 1), 1):
            sizes = captions.stated_sizes(text[:500])
            if sizes.get("jobs", shop.num_jobs) != shop.num_jobs:
                raise file.error(f"{sizes['jobs']} jobs are announced, but the table has {shop.num_jobs}", line)
            if not (sizes or text.lstrip().startswith("#") or RULE_OR_BLANK.fullmatch(text) or SPANNER.fullmatch(text)):
                file.warn(f"{quoted(text.strip())} is left out", line)
        captions.warn_of_constraints(section, shop, rows)
    return Reading("csv", shop, mapping)


def _marked_layout(text: str) -> str | None:
    if any_json.OPENING.match(text):
        return "json"
    if taillard.has_captions(text):
        return "taillard"
    return "or-library" if or_library.has_banners(text) else None


def _unknown(section: Section, layout: str | None) -> InputError:
    for line, text in enumerate(section.file.lines(), 1):
        if text.strip()[:1] not in "#":
            expected = "a table headed job, operation, machine, duration" if layout else SUPPORTED
            return section.file.error(f"expected {expected}, but found {quoted(text[:200].strip())}", line)
    return section.file.error("the file holds only comments")


def _refuse_unused(
    place: Place, what: str, options: TableOptions, used: Collection[str], format: str | None = None
) -> None:
    if options.tables:
        used = (*used, *TABLE_OPTIONS, "encoding", "tables")
    for name, value in {"format": format, **vars(options)}.items():
        if value is not None and name not in (*used, *options.implied, "implied"):
            raise place.error(f"--{'column' if name == 'columns' else name} does not apply to {what}")
