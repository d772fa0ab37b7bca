"""`jaxshop solve` on several instances: one table, in which a bad file costs only its own row."""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jaxshop.api.outputs import write_table
from jaxshop.cli.console import BAD_INPUT, INTERRUPTED, VIOLATED, aligned, say
from jaxshop.cli.distributed import DistributedOptions
from jaxshop.cli.file_options import Reader
from jaxshop.cli.outputs import DEADLINES_MISSED, Outputs, require_outputs, save_or_rescue
from jaxshop.engine.signals import stop_requested
from jaxshop.formats.errors import file_error
from jaxshop.formats.source import STDIN, locate
from jaxshop.model.analysis import missed_deadlines
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

if TYPE_CHECKING:
    from jaxshop.api.result import Result

NAME = "{name}"  # stands for the instance's name in the path of an output
COLUMNS = ("instance", "jobs", "machines", "operations", "objective", "value", "lower_bound", "seconds", "status")
SKIPPED_EXTENSIONS = (".md", ".html", ".pdf", ".png", ".svg", ".py", ".journal", ".lock")
Search = Callable[[Instance, float], "Result"]  # from an instance and the time at which its clock started


def is_folder(source: str) -> bool:
    return Path(source).is_dir() and source != STDIN and locate(source) == Path(source)


def output_path(pattern: str, instance: Instance) -> str:
    """Fill in the instance's name. That comes from inside a file, so it must not lead to another folder."""
    return pattern.replace(NAME, re.sub(r"[^\w.+-]|^\.", "_", instance.name))


def solve_several(
    sources: Sequence[str],
    read: Reader,
    outputs: Outputs,
    search: Search,
    stores: Sequence[str],
    distributed: DistributedOptions,
) -> int:
    """Solve each instance, print a table, and return the exit status.

    An output with {name} is written for each instance, and one without it gets the table. No output may be one of the
    `stores`, which are the case base and the checkpoint.
    """
    files = [file for source in sources for file in (_files_in(Path(source)) if is_folder(source) else [source])]
    patterns = [path for path in outputs.paths if NAME in path]
    tables = [path for path in outputs.paths if NAME not in path]
    for path in tables:
        if not path.lower().endswith(".csv"):
            each = f"{NAME}{Path(path).suffix}"
            raise file_error(path, f"for several instances, --out is a .csv for the table or a pattern such as {each}")
    shops = dict(_read_each(files, read))
    plans = [output_path(pattern, shop) for shop in shops.values() for pattern in patterns]
    _require_own_files([*plans, *tables], [*files, *stores])
    if replaced := [path for path in plans if Path(path).exists()]:
        say("warning", f"--out will replace {_some(replaced)}")

    names = Counter(shop.name for shop in shops.values())
    rows = [dict.fromkeys(COLUMNS) | {"instance": file, "status": "error"} for file in files]
    for at, shop in shops.items():
        sizes = {"jobs": shop.num_jobs, "machines": shop.num_machines, "operations": shop.num_operations}
        rows[at] |= {"instance": shop.name if names[shop.name] == 1 else files[at], **sizes, "status": "not run"}
    failed = len(shops) < len(files)
    with distributed.running():
        with suppress(KeyboardInterrupt):
            for at, shop in shops.items():
                failed |= not _solve_one(shop, search, patterns, rows[at], outputs)
                if rows[at]["status"] == "interrupted" or stop_requested():
                    break
        for path in tables:
            failed |= not save_or_rescue(lambda path: write_table(path, COLUMNS, rows, outputs.bom), path, ".csv")
        click.echo(aligned([[column.replace("_", " ") for column in COLUMNS], *(list(row.values()) for row in rows)]))
    statuses = {row["status"] for row in rows}
    if "not run" in statuses:
        return INTERRUPTED
    return BAD_INPUT if failed else VIOLATED * (DEADLINES_MISSED in statuses)


def _files_in(folder: Path) -> list[str]:
    try:
        inside = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise file_error(folder, f"cannot read it: {error.strerror}") from None
    inside.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name))
    skipped = [path for path in inside if not path.is_file() or path.suffix.lower() in SKIPPED_EXTENSIONS]
    if len(skipped) == len(inside):
        raise file_error(folder, "the folder holds no instance files; its subfolders are not searched")
    if skipped:
        say("warning", f"{folder}: skipped {_some([path.name for path in skipped])}")
    return [str(path) for path in inside if path not in skipped]


def _read_each(files: Sequence[str], read: Reader) -> Iterator[tuple[int, Instance]]:
    for at, file in enumerate(files):
        try:
            yield at, read(file)
        except InputError as error:
            say("error", error)


def _require_own_files(paths: Sequence[str], inputs: Sequence[str]) -> None:
    require_outputs(paths, inputs)
    # Some file systems ignore case.
    for path, uses in Counter(str(Path(path).resolve()).casefold() for path in paths).items():
        if uses > 1:
            raise InputError(f"{uses} results would be written to {Path(path).name}; give the instances other names")


def _solve_one(shop: Instance, search: Search, patterns: Sequence[str], row: dict[str, Any], outputs: Outputs) -> bool:
    """Solve an instance, fill in its row and write its outputs. Return whether all of that worked."""
    try:
        result = search(shop, time.monotonic())
    except InputError as error:
        say("error", f"{row['instance']}: {error}")
        row["status"] = "error"
        return False
    row |= {column: getattr(result, column) for column in COLUMNS[4:]} | {"seconds": round(result.seconds, 1)}
    for sentence in missed_deadlines(result.schedule):
        say("warning", f"{row['instance']}: {sentence}")
    saved = [save_or_rescue(outputs.saver(result), output_path(pattern, shop), ".json") for pattern in patterns]
    return all(saved)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
