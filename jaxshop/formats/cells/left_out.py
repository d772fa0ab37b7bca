"""The rule that whatever looks like a constraint is used, refused, or named as left out.

A reader that passes over a column, a sheet or a line reports it here. Harmless ones are summed up in one warning.
Each one that looks like a constraint gets a warning of its own, because a plan that ignores it may be unusable.
"""

import re
from collections.abc import Iterable, Sequence

from jaxshop.formats.cells.grid import Column
from jaxshop.formats.cells.headings import meaning, words
from jaxshop.formats.cells.names import folded
from jaxshop.formats.cells.vocabulary import CONSTRAINTS
from jaxshop.formats.errors import Place, quoted

MOST_NAMED = 40
_PATTERNS = {
    kind: re.compile("|".join(rf"\b{stem}".replace("_", " ").replace("$", r"\b") for stem in folded(stems).split()))
    for kind, stems in CONSTRAINTS.items()
}
_KIND_OF_FIELD = {
    "after": "precedences",
    "before": "precedences",
    "release": "release dates",
    "due": "due dates",
    "duration": "durations",
    "machine": "machines or work centres",
}


def constraint_in(text: str) -> str | None:
    """Return the kind of constraint that a heading, a sheet's name or a note seems to state, or None."""
    spaced = " ".join(words(text))
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(spaced)), None)


def report_columns(place: Place, headings: Sequence[str], line: int | None = None, ending: str = "") -> None:
    """Warn that columns are not read. An empty heading stands for a column that has none."""
    harmless = []
    for heading in headings:
        found = meaning(heading)
        if kind := constraint_in(heading) or (found and _KIND_OF_FIELD.get(found.field)):
            place.warn(f"column {quoted(heading)} is ignored{_though(kind)}", line)
        else:
            harmless.append(quoted(heading) if heading else "without a heading")
    if harmless:
        place.warn(f"{_are_ignored('column', harmless)}{ending}", line)


def report_constraint(column: Column, kind: str, reason: str) -> None:
    """Warn that a column with a known meaning has no effect, and say why."""
    column.place.warn(f"column {quoted(column.heading)} is ignored{_though(kind)}: {reason}")


def report_sheets(book: Place, sheets: Iterable[tuple[str, Sequence[str]]], *, harmless_too: bool = True) -> None:
    """Warn that sheets are not read. Each comes as its name and the texts at its top."""
    harmless = []
    for name, texts in sheets:
        if kind := next(filter(None, map(constraint_in, [name, *texts])), None):
            book.warn(f"sheet {quoted(name)} is ignored{_though(kind)}")
        else:
            harmless.append(quoted(name))
    if harmless and harmless_too:
        book.warn(_are_ignored("sheet", harmless))


def report_lines(place: Place, lines: Iterable[tuple[str, int]], message: str, most: int = 1) -> None:
    """Warn that lines, given as (text, number), are not read. `message` has {} for the text.

    The first `most` harmless lines are quoted. The remaining ones are counted if `most` is above 1.
    """
    shown, constraints, rest = 0, 0, []
    for text, line in lines:
        if constraints < MOST_NAMED and (kind := constraint_in(text)):
            constraints += 1
            place.warn(f"{message.format(quoted(text))}{_though(kind)}", line)
        elif shown < most:
            shown += 1
            place.warn(message.format(quoted(text)), line)
        else:
            rest.append(line)
    if rest and (most > 1 or constraints == MOST_NAMED):
        place.warn(f"so are {len(rest)} more, from here on", rest[0])


def _though(kind: str) -> str:
    return f", though it looks like a constraint ({kind})"


def _are_ignored(what: str, names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    listed = ", ".join(names[:MOST_NAMED]) + more
    return f"{what} {listed} is ignored" if len(names) == 1 else f"{what}s {listed} are ignored"
