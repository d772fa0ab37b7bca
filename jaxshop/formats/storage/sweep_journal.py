"""The finished runs of a sweep: a line of JSON each after a header, so that a kill loses at most a torn line."""

import json
import os
from pathlib import Path
from typing import Any

from jaxshop.formats.atomic import require_writable, write_atomically
from jaxshop.formats.errors import file_error, trying_to

FORMAT = 1
KIND = "jaxshop sweep journal"
OUTCOME = ("value", "generations", "status")
# Counts the sets of default parameters. The first release's journals do not state theirs, which is 1.
DEFAULTS = 2


class Journal:
    """Outcomes by the fingerprint of their run. Without a path it lives in memory alone."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.outcomes: dict[str, dict[str, Any]] = {}
        self.has_former_defaults = False
        self._path = None if path is None else Path(path)
        if self._path is not None:
            require_writable(self._path)
            self._open(self._path)

    def add(self, run: str, outcome: dict[str, Any], replaces: str | None = None) -> None:
        """Keep a run's outcome. If it `replaces` a line with another fingerprint, that line no longer counts."""
        self.outcomes[run] = outcome
        line = {"run": run, **outcome} | ({"replaces": replaces} if replaces else {})
        if self._path is not None:
            with trying_to("write", self._path), self._path.open("a", encoding="utf-8") as stream:
                stream.write(json.dumps(line) + "\n")

    def _open(self, path: Path) -> None:
        with trying_to("read", path):
            data = path.read_bytes() if path.exists() else b""
        if not data:
            write_atomically(path, json.dumps({"format": FORMAT, "kind": KIND, "defaults": DEFAULTS}).encode() + b"\n")
            return
        first, *lines = data.split(b"\n")
        header = _fields(first)
        if header.get("kind") != KIND:
            raise file_error(path, "this is not the journal of a sweep; it was left as it is")
        if header.get("format") != FORMAT:
            raise file_error(path, f"this journal has format {header.get('format')}; upgrade jaxshop to read it")
        self.has_former_defaults = "defaults" not in header
        for number, line in enumerate(lines, 2):
            fields = _fields(line)
            if isinstance(fields.get("run"), str) and all(name in fields for name in OUTCOME):
                self.outcomes[fields["run"]] = {name: fields[name] for name in OUTCOME}
                self.outcomes.pop(str(fields.get("replaces")), None)
            elif line.strip() and number <= len(lines):
                raise file_error(path, "this line of the journal is damaged; remove it to repeat that run", number)
        if not data.endswith(b"\n"):
            is_whole = not lines or _fields(lines[-1])
            write_atomically(path, data + b"\n" if is_whole else data[: -len(lines[-1])])


def _fields(line: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return fields if isinstance(fields, dict) else {}
