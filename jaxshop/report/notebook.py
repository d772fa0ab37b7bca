"""A result in a notebook. It is a picture and a table, which still show where scripts may not run."""

import base64
from collections.abc import Mapping
from typing import Any

from jaxshop.model.schedule import Schedule
from jaxshop.report import gantt
from jaxshop.report.facts import facts_of, title_of
from jaxshop.report.markup import facts_table, tag


def render(schedule: Schedule, summary: Mapping[str, Any]) -> str:
    picture = base64.b64encode(gantt.render(schedule, "png", title_of(schedule, summary), summary)).decode()
    chart = tag(
        "img", src=f"data:image/png;base64,{picture}", alt="Gantt chart", style="width: 1000px; max-width: 100%"
    )
    table = facts_table(facts_of(schedule, summary), leave_out=("parameters",))
    # These classes keep MathJax off a name with dollar signs.
    return str(tag("div", table, chart, kind="tex2jax_ignore mathjax_ignore"))
