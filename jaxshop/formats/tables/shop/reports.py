"""The columns `actual start`, `actual end` and `done` in a table of operations."""

from collections.abc import Sequence
from dataclasses import replace

from jaxshop.formats.schedules.actuals import read_actuals
from jaxshop.formats.schedules.rows import RowError, StatedActual, StatedSchedule, is_filled
from jaxshop.formats.tables.mapping import REPORT
from jaxshop.formats.tables.options import TableOptions
from jaxshop.formats.tables.shop.work import WorkTable
from jaxshop.model.instance import Instance, tables


def with_reports(instance: Instance, works: Sequence[WorkTable], options: TableOptions) -> Instance:
    """Return the instance with what its table of operations reports to have happened.

    Columns that cannot be read get a warning and no refusal, since only a replan needs them.
    """
    for work in works:
        columns = {field.removeprefix(REPORT): one for field, one in work.table.items() if field.startswith(REPORT)}
        if columns and work.is_routings:
            work.place.warn("actual start, actual end and done are ignored in routings; put them into the plan's file")
        elif columns:
            stated = []
            for job in work.rows.routes:
                for position, first in enumerate(work.rows.route(job)[0]):
                    name = position if work.rows.labels[first] is None else work.rows.labels[first]
                    for row in work.rows.rows_of(first):
                        cells = {field: one.cells[row] for field, one in columns.items() if is_filled(one.cells[row])}
                        stated += [StatedActual(f"row {work.rows.lines[row]}", str(job), str(name), cells)] * bool(
                            cells
                        )
            reports = StatedSchedule([], calendar=instance.calendar, actuals=stated)
            try:
                actuals = read_actuals(reports, instance, tables(instance).scale, options.dates)
            except RowError as error:
                work.place.warn(f"actual start, actual end and done are ignored, because of {error}")
            else:
                for remark in reports.remarks:
                    work.place.warn(remark)
                instance = replace(instance, actuals=actuals) if actuals else instance
    return instance
