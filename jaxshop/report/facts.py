"""A result in a few labelled values, for the report, the workbook and the notebook."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

from jaxshop.model.analysis import job_outcomes, missed_deadlines
from jaxshop.model.dates import date_of, date_text, unit_text
from jaxshop.model.schedule import Schedule, calendar_of
from jaxshop.report.summary import changeover_text, clock_change_notes


def facts_of(schedule: Schedule, summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return a result's texts, numbers and dates by their labels. What does not apply is left out."""
    shop, calendar = schedule.instance, calendar_of(schedule)
    tardiness = [job.tardiness for job in job_outcomes(schedule) if job.due is not None]
    sizes = {"job": shop.num_jobs, "machine": shop.num_machines, "operation": shop.num_operations}
    facts = {
        "instance": shop.name,
        "size": ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in sizes.items()),
        **{
            key.replace("_", " "): summary.get(key) for key in ("objective", "value", "normalised_value", "lower_bound")
        },
        "makespan": schedule.makespan,
        "late jobs": f"{sum(map(bool, tardiness))} of {len(tardiness)}" if tardiness else None,
        "jobs without a due date": (shop.num_jobs - len(tardiness) or None) if tardiness else None,
        "changeovers": changeover_text(schedule),
        "deadlines missed": len(missed_deadlines(schedule)) or None,
        "now": date_of(calendar, summary.get("now")) or summary.get("now"),
        "time 0": date_of(calendar, 0),
        "time zone": calendar and calendar.zone_name,
        "unit of time": calendar and unit_text(calendar.unit),
        "last end": date_of(calendar, schedule.makespan),
        **{key: summary.get(key) for key in ("status", "method", "seed", "generations")},
        "seconds": summary.get("seconds") and round(summary["seconds"], 2),
        "parameters": ", ".join(f"{name}={shown(value)}" for name, value in summary.get("params", {}).items()),
        "notes": "; ".join([*summary.get("notes", ()), *clock_change_notes(schedule)]),
    }
    return {label: value for label, value in facts.items() if _is_given(value)}


def title_of(schedule: Schedule, summary: Mapping[str, Any]) -> str:
    """Return a picture's title: the shop, the plan's value, and whether something is wrong with the plan."""
    title, name = f"{summary['objective']} {shown(summary.get('value', 'unknown'))}", schedule.instance.name
    if summary.get("status") in ("deadlines missed", "not feasible"):
        title += f", {summary['status']}"
    if unplaced := summary.get("unplaced"):
        title += f", {len(unplaced)} of the operations left out"
    return f"{name}: {title}" if name else title


def shown(value: Any) -> str:
    """Return a value as a table shows it."""
    if isinstance(value, date):
        return date_text(value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _is_given(value: Any) -> bool:
    return math.isfinite(value) if isinstance(value, float) else value not in (None, "")
