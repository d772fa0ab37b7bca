"""The case base: good schedules of earlier problems, as JSON with a case a line.

Cases name their jobs, operations and machines, so they still apply when some have come or gone.
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from jaxshop.formats.atomic import require_writable, write_atomically
from jaxshop.formats.errors import file_error, trying_to
from jaxshop.model.replanning.cases import Case

FORMAT, KIND = 1, "jaxshop case base"
MOST_CASES, MOST_BYTES = 128, 2**25
LOCK_SECONDS = 60
# A case's keys in the file, which are also the parameters of `_case`. They never change.
KEYS = ("source", "objective", "value", "generation", "steps", "genes")


def read_cases(path: str | os.PathLike[str]) -> list[Case]:
    """Return the stored cases, the latest first. A file that is absent or empty holds none."""
    require_writable(path)
    if not Path(path).exists():
        return []
    with trying_to("read", path), Path(path).open("rb") as stream:
        data = stream.read(MOST_BYTES + 1)
    return _parse(path, data) if data else []


def add_cases(path: str | os.PathLike[str], new: Sequence[Case]) -> None:
    """Store `new` in front of the cases that the file holds now, and drop the oldest if there are too many."""
    try:
        with FileLock(f"{Path(path).resolve()}.lock", LOCK_SECONDS):
            distinct: dict[Any, Case] = {}
            for case in [*new, *read_cases(path)]:
                distinct.setdefault((case.objective, case.steps, case.genes), case)
            lines, size = [], 100
            for case in list(distinct.values())[:MOST_CASES]:
                line = json.dumps({key: getattr(case, key) for key in KEYS}, separators=(",", ":"))
                if (size := size + len(line) + 2) > MOST_BYTES:
                    break
                lines.append(line)
            body = ",\n".join(lines)
            write_atomically(path, f'{{"format": {FORMAT}, "kind": "{KIND}", "cases": [\n{body}\n]}}\n'.encode())
    except Timeout:
        raise file_error(path, f"another run has held its lock for {LOCK_SECONDS} s") from None
    except OSError as error:
        raise file_error(path, f"cannot lock it: {error.strerror}") from None


def _parse(path: str | os.PathLike[str], data: bytes) -> list[Case]:
    damaged = file_error(path, "this case base is damaged; it was left as it is")
    try:
        content = json.loads(data)
    except (ValueError, RecursionError):
        if KIND.encode() in data[:100]:
            raise damaged from None
        content = None
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise file_error(path, "this is not a case base; it was left as it is")
    if content.get("format") != FORMAT:
        raise file_error(path, f"this case base has format {content.get('format')}; upgrade jaxshop to read it")
    try:
        return [_case(**fields) for fields in content["cases"]]
    except (KeyError, TypeError, ValueError):
        raise damaged from None


def _case(source: Any, objective: Any, value: Any, generation: Any, steps: Any, genes: Any) -> Case:
    case = Case(source, objective, value, generation, tuple(map(tuple, steps)), genes and tuple(genes))
    names = [source, objective, *(name for job, step, machine in case.steps for name in (job, step, machine))]
    if not (
        all(isinstance(name, str) for name in names)
        and isinstance(value, int | float | None)
        and isinstance(generation, int)
        and all(isinstance(gene, int) and 0 <= gene < 128 for gene in case.genes or ())
    ):
        raise ValueError
    return case
