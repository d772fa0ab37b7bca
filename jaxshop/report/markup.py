"""HTML in which text stays text unless it was built here."""

from collections.abc import Collection, Mapping
from html import escape
from typing import Any

from jaxshop.report.facts import shown


class Markup(str):
    """HTML that needs no escaping."""


def tag(name: str, /, *content: Any, **attributes: Any) -> Markup:
    """Return an HTML element. In attributes, _ stands for - and `kind` for class; None and False leave one out."""
    pairs = "".join(
        f' {"class" if key == "kind" else key.replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None and value is not False
    )
    inner = "".join(part if isinstance(part, Markup) else escape(shown(part)) for part in content if part is not None)
    return Markup(f"<{name}{pairs}>" if name in ("img", "input", "meta") else f"<{name}{pairs}>{inner}</{name}>")


def facts_table(facts: Mapping[str, Any], leave_out: Collection[str]) -> Markup:
    kept = (fact for fact in facts.items() if fact[0] not in leave_out)
    rows = (tag("tr", *(tag("td", cell, style="text-align: left") for cell in fact)) for fact in kept)
    return tag("table", *rows, kind="facts")
