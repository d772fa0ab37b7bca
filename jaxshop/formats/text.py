"""The one place where a file's bytes become text, and the text of a CSV file becomes bytes."""

import codecs
import io
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from jaxshop.formats.errors import Place, file_error

# UTF-32 first: its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
SIGNATURES = {
    b"PK\x03\x04": "a workbook (.xlsx) or a zip archive, where text was expected",
    b"\xd0\xcf\x11\xe0": "an old workbook (.xls) or has a password; save it as .xlsx without one",
    b"\x1f\x8b": "compressed; unpack it first",
}
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
LINE_END = re.compile(r"\r\n?|\n")
OPENING_FENCE = re.compile(r"\s*(```+|~~~+)[\w -]*(?=[\r\n])")


@dataclass
class TextFile(Place):
    """A text file as the place of its reader's messages, with its text."""

    word: str = "line"
    text: str = ""
    encoding_guessed: bool = False

    @property
    def path(self) -> Path:
        return Path(self.name)

    def lines(self) -> Iterator[str]:
        """Yield the lines with their ends, counted as an editor counts them."""
        return chain.from_iterable(_runs_of_lines(self.text))


def decode(
    path: str | os.PathLike[str], data: bytes, encoding: str | None = None, remarks: list[str] | None = None
) -> TextFile:
    """Decode a file's bytes. A byte-order mark outranks `encoding`. The caller passes the remarks to `announce`."""
    file = TextFile(str(Path(path)), [] if remarks is None else remarks)
    for signature, kind in SIGNATURES.items():
        if data.startswith(signature):
            raise file.error(f"the file is {kind}")
    # Old Windows programs end a file with Ctrl-Z, and joined files carry a mark in the middle.
    file.text = _decode(file, data, encoding).rstrip("\x1a").replace("\ufeff", "")
    file.text = _without_code_fence(file.text)
    if control := CONTROL_CHARACTER.search(file.text):
        line = file.text.count("\n", 0, control.start()) + 1
        raise file.error(f"this is not a text file: it holds the control character {control[0]!r}", line)
    if not file.text or file.text.isspace():
        raise file.error("the file is empty")
    return file


def csv_bytes(text: str, bom: bool) -> bytes:
    """Return a table as UTF-8. With `bom` it begins with a byte-order mark, without which Excel assumes a code page."""
    # A name that comes from a file's name may hold bytes that are no text.
    return text.encode("utf-8-sig" if bom else "utf-8", "backslashreplace")


def require_csv_for_bom(path: str | os.PathLike[str], bom: bool) -> None:
    """Refuse a byte-order mark for a file that is not named .csv."""
    if bom and Path(path).suffix.lower() != ".csv":
        raise file_error(path, "only a .csv file can have a byte-order mark")


def _without_code_fence(text: str) -> str:
    """Remove the Markdown fence around a text that was copied from a chat or a README. Lines keep their numbers."""
    opening = OPENING_FENCE.match(text)
    if opening is None or not text.rstrip().endswith(opening[1]):
        return text
    return text[: opening.start(1)] + text[opening.end() :].rstrip().removesuffix(opening[1])


def _runs_of_lines(text: str) -> Iterator[Iterable[str]]:
    """Yield a few lines at a time, since a StringIO takes four bytes a character."""
    start = 0
    while start < len(text):
        end = text.rfind("\n", start, start + 2**16) + 1
        if end:
            yield io.StringIO(text[start:end], newline="")
        else:
            line_end = LINE_END.search(text, start)
            end = line_end.end() if line_end else len(text)
            yield (text[start:end],)
        start = end


def _decode(file: TextFile, data: bytes, stated: str | None) -> str:
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    if marked and stated and not codecs.lookup(stated).name.startswith(marked.lower()):
        file.warn(f"--encoding {stated} is not used, because the file is marked as {marked}")
    encoding = marked or stated or _unmarked_utf16(data)
    try:
        return data.decode(encoding or "UTF-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "UTF-8", "replace").count("\n") + 1
    if stated and not marked:
        raise file.error(f"the text is not {stated}; give another --encoding", line)
    if encoding:
        raise file.error(f"the file begins as {encoding} text, but is damaged or binary here", line)
    remedy = "give its --encoding (such as cp1250, cp1251, gbk or shift_jis), or save it as UTF-8"
    if not data.decode("UTF-8", "ignore").isascii() and b"\0" not in data:
        # The same name would come out in two spellings.
        raise file.error(f"the text is not UTF-8, or only in part; {remedy}", line)
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise file.error(f"this is not a text file in a known encoding; {remedy}", line) from None
    file.encoding_guessed = True
    file.warn(f"the text is not UTF-8 and was read as Windows-1252; if names look wrong, {remedy}", line)
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    """Return the encoding of UTF-16 text without a mark, or None. Latin text has a zero in every other byte."""
    start = data[:200]
    for zeros, letters, encoding in ((start[1::2], start[::2], "UTF-16-LE"), (start[::2], start[1::2], "UTF-16-BE")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return encoding
    return None
