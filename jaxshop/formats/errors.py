"""How readers and writers tell the user about a file."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime

from jaxshop.model.errors import InputError
from jaxshop.model.errors import InputWarning as InputWarning
from jaxshop.model.errors import quoted as quoted

LARGEST_FILE = 64 * 2**20  # bytes
LARGEST_PLAN = 256 * 2**20  # a result takes more bytes than its instance
LARGEST_UNPACKED = 128 * 2**20  # bytes in a workbook's parts
DEEPEST_NESTING = 32  # brackets in JSON
MOST_OPERATIONS = 1_000_000  # and so also jobs, and rows of a table
MOST_OPTIONS = 2_000_000  # (machine, duration) pairs; and also arcs
MOST_CELLS = 20_000_000  # in one table
MOST_JSON_ITEMS = 5_000_000  # commas; and also opening brackets
LONGEST_LINE = 4_000_000  # characters, in the layouts of plain numbers
MOST_INSTANCES = 10_000  # in one file
SPREADSHEET_EPOCH = datetime(1899, 12, 30)


@dataclass
class Place:
    """A file, a sheet or an entry of JSON, which locates errors and collects warnings."""

    name: str
    remarks: list[str] = field(default_factory=list)
    word: str = "row"
    delimiter: str | None = None
    said: set[str] = field(default_factory=set)  # the keys of the warnings so far
    epoch: datetime = SPREADSHEET_EPOCH  # day 0 of dates that lost their format

    def error(self, cause: object, line: int | None = None) -> InputError:
        """Return an error whose message begins with this place and the line."""
        return InputError(self._located(cause, line))

    def warn(self, cause: str, line: int | None = None, *, once: str | None = None) -> None:
        """Record a warning. Of the warnings that share the key `once`, only the first is kept."""
        if (once or cause) not in self.said:
            self.said.add(once or cause)
            self.remarks.append(self._located(cause, line))

    @contextmanager
    def at(self, line: int | None = None, before: str = "", after: str = "") -> Iterator[None]:
        """Begin the message of an `InputError` from inside with this place and the line, and add texts around it."""
        try:
            yield
        except InputError as error:
            raise self.error(f"{before}{error}{after}", line) from None

    def _located(self, cause: object, line: int | None) -> str:
        return located(self.name if line is None or line < 0 else f"{self.name}, {self.word} {line}", cause)


def announce(remarks: Iterable[str]) -> None:
    """Issue each remark as an `InputWarning`."""
    for remark in dict.fromkeys(remarks):
        warnings.warn(remark, InputWarning, stacklevel=5)


def file_error(path: str | os.PathLike[str], cause: object, line: int | None = None) -> InputError:
    return InputError(located(path, cause, line))


@contextmanager
def trying_to(verb: str, path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a failure inside into an error such as `plan.csv: cannot write it: No space left on device`."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise file_error(path, f"cannot {verb} it: {getattr(error, 'strerror', None) or error}") from None


def located(path: str | os.PathLike[str], cause: object, line: int | None = None) -> str:
    """Return a message as one printable line, whatever the file's name and content hold."""
    message = f"{os.fspath(path)}: {cause}" if line is None else f"{os.fspath(path)}, line {line}: {cause}"
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in message)


def listed(texts: Sequence[str]) -> str:
    """Return the first twenty filled texts, quoted, for a message."""
    filled = [quoted(text) for text in texts if text]
    return ", ".join(filled[:20]) + (", ..." if len(filled) > 20 else "")


class TooLarge(InputError):
    """The input is past a limit, though it may be well formed."""


def require_at_most(count: int, what: str = "operations", limit: int = MOST_OPERATIONS) -> None:
    """Refuse a count above the limit. It may be a running total, so the message gives only the limit."""
    if count > limit:
        raise TooLarge(f"there are more than {limit:,} {what}, which is the limit")


def require_options_at_most(count: int) -> None:
    require_at_most(count, "(machine, duration) pairs", MOST_OPTIONS)
