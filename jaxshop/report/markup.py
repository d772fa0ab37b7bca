"""HTML in which text stays text unless it was built here."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from html import escape
from typing import Any

from jaxshop.report.summary import cell_text


class Markup(str):
    """HTML that needs no escaping."""


def tag(name: str, /, *content: Any, **attributes: Any) -> Markup:
    """Return an HTML element. In attributes, _ stands for - and `kind` for class; None and False leave one out."""
    pairs = "".join(
        f' {"class" if key == "kind" else key.replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None and value is not False
    )
    inner = "".join(
        part if isinstance(part, Markup) else escape(cell_text(part)) for part in content if part is not None
    )
    return Markup(f"<{name}{pairs}>" if name in ("img", "input", "meta") else f"<{name}{pairs}>{inner}</{name}>")


def facts_table(facts: Mapping[str, Any], leave_out: Collection[str]) -> Markup:
    """Return a table of labels and their values."""
    kept = (fact for fact in facts.items() if fact[0] not in leave_out)
    rows = (tag("tr", *(tag("td", cell, style="text-align: left") for cell in fact)) for fact in kept)
    return tag("table", *rows, kind="facts")


def panel(title: str, note: str, content: Markup | None, kind: str | None = None) -> Markup:
    """Return a section of the report."""
    return tag("section", tag("h2", title), tag("p", note), content, kind=kind)


def table(names: Sequence[str], figures: Sequence[str], rows: Iterable[Markup]) -> Markup:
    """Return a table that scrolls, under the headings of its columns of names and of figures."""
    # On a phone each row becomes a card, and the style sheet labels its cells from these properties.
    labels = "; ".join(f"--heading-{at}: '{heading} '" for at, heading in enumerate([*names, *figures], 1))
    whole = tag("table", tag("thead", row(names, figures, cell="th")), tag("tbody", *rows), style=labels)
    return tag("div", whole, kind="rows")


def row(names: Sequence[Any], figures: Sequence[Any], *, cell: str = "td", **attributes: Any) -> Markup:
    """Return a table's row, with the names aligned to the left and the figures to the right."""
    cells = [tag(cell, name, kind="name long" if len(str(name)) > 24 else "name") for name in names]
    return tag("tr", *cells, *(tag(cell, figure) for figure in figures), **attributes)
