"""The Settings table, which holds a shop's start date, time zone and unit so that no flags are needed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxshop.formats.cells.block import MOST_NOTES_SHOWN
from jaxshop.formats.cells.grid import Grid, as_headings, row_text
from jaxshop.formats.cells.headings import BRACKETS, words
from jaxshop.formats.cells.left_out import report_lines
from jaxshop.formats.cells.vocabulary import word_set
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.rows import SideTable
from jaxshop.model.building.dates import in_zone
from jaxshop.model.errors import InputError

_SPELLINGS = {
    "dates": "dates dateorder",
    "decimal": "decimal decimalmark",
    "start": "start startdate starttime planstart planningstart schedulestart startofplan time0 beginn startdatum",
    "timezone": "timezone zone tz zeitzone fuseauhoraire zonahoraria",
    "unit": "unit units timeunit timeunits unitoftime zeiteinheit",
}
_OPTIONS = {word: option for option, spellings in _SPELLINGS.items() for word in word_set(spellings)}


def settings_in(grid: Grid) -> dict[int, tuple[str, Any]]:
    """Return the option and its value for each row that sets one, by the row's position."""
    found = {}
    for at, row in enumerate(grid.rows):
        cells = [cell for cell in row if str(cell).strip()]
        if cells and (option := _OPTIONS.get("".join(words(BRACKETS.sub("", str(cells[0])))))):
            after = row[row.index(cells[0]) + 1 :]
            found[at] = option, after[0] if after else ""
    return found


def with_settings(options: TableOptions, tables: Sequence[SideTable]) -> TableOptions:
    """Return the options with the settings that they leave open. A flag outranks its setting, with a warning."""
    for grid in (table.grid for table in tables if table.mapping.kind == "settings"):
        found = settings_in(grid)
        for at, (option, cell) in sorted(found.items(), key=lambda row: row[1][0] == "start"):  # It depends on others.
            if not str(cell).strip():
                continue
            try:
                stated = replace(options, **{option: cell})
            except InputError as error:
                raise grid.place.error(str(error).replace(f"--{option}", f"the {option}", 1), grid.lines[at]) from None
            if getattr(options, option) is None:
                options = stated
            elif option == "start" and (zone := options.start.tzinfo or stated.start.tzinfo):
                # Only one of the two may have the shop's zone.
                options, stated = (replace(one, start=in_zone(one.start, zone)) for one in (options, stated))
            if getattr(options, option) != getattr(stated, option):
                grid.place.warn(f"the {option} {cell} is ignored, since --{option} gives another", grid.lines[at])
        rest = [at for at, row in enumerate(grid.rows) if at not in found and row_text(row)]
        rest = [at for at in rest if "value" not in map(str.lower, as_headings(grid.rows[at]))]
        lines = [(row_text(grid.rows[at]), grid.lines[at]) for at in rest]
        report_lines(grid.place, lines, "{} is no setting, and is ignored", MOST_NOTES_SHOWN)
    return options
