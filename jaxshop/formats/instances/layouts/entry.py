"""The instances in a file, of which only those that are wanted get built."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from jaxshop.formats.errors import quoted
from jaxshop.formats.tables.mapping import Mapping
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

MOST_LISTED = 12


class Reading(NamedTuple):
    """An instance, the name of the layout in which it was read, and how its tables were read if it has any."""

    layout: str
    instance: Instance
    mapping: Mapping = Mapping()


class Entry(NamedTuple):
    """One instance of a file: its name, and a function that builds it."""

    name: str
    load: Callable[[], Reading]


def choose(entries: Sequence[Entry], pick: str | int | None) -> Entry:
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
