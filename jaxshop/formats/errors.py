"""How readers and writers tell the user about a file."""

import os

from jaxshop.model.errors import InputError
from jaxshop.model.errors import InputWarning as InputWarning
from jaxshop.model.errors import quoted as quoted


def file_error(path: str | os.PathLike[str], cause: object, line: int | None = None) -> InputError:
    return InputError(located(path, cause, line))


def located(path: str | os.PathLike[str], cause: object, line: int | None = None) -> str:
    """Return a message as one printable line, whatever the file's name and content hold."""
    message = f"{os.fspath(path)}: {cause}" if line is None else f"{os.fspath(path)}, line {line}: {cause}"
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in message)


LARGEST_FILE = 64 * 2**20  # bytes
LARGEST_PLAN = 256 * 2**20  # a result takes more bytes than its instance
LARGEST_UNPACKED = 128 * 2**20  # bytes in a workbook's parts
DEEPEST_NESTING = 32  # brackets in JSON
MOST_OPERATIONS = 1_000_000  # and so also jobs, and rows of a table
MOST_OPTIONS = 2_000_000  # (machine, duration) pairs; and also arcs
MOST_JSON_ITEMS = 5_000_000  # commas; and also opening brackets
LONGEST_LINE = 4_000_000  # characters, in the layouts of plain numbers
MOST_INSTANCES = 10_000  # in one file


class TooLarge(InputError):
    """The input is past a limit, though it may be well formed."""


def require_at_most(count: int, what: str = "operations", limit: int = MOST_OPERATIONS) -> None:
    """Refuse a count above the limit. It may be a running total, so the message gives only the limit."""
    if count > limit:
        raise TooLarge(f"there are more than {limit:,} {what}, which is the limit")


def require_options_at_most(count: int) -> None:
    require_at_most(count, "(machine, duration) pairs", MOST_OPTIONS)
