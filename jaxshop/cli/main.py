"""The `jaxshop` command: its subcommands, and how errors reach the user."""

import os
import sys
import threading
import time
import warnings
from contextlib import suppress
from typing import Any, NoReturn

import click

from jaxshop.cli import cache
from jaxshop.cli.commands.bench import bench
from jaxshop.cli.commands.info import info
from jaxshop.cli.commands.instances import convert, generate, template
from jaxshop.cli.commands.methods import methods
from jaxshop.cli.commands.review import check, show
from jaxshop.cli.commands.solve import replan, solve
from jaxshop.cli.commands.sweep import sweep
from jaxshop.cli.console import BAD_INPUT, INTERRUPTED, LOST_PROCESS, say
from jaxshop.model.errors import ClusterError, InputError

COMMANDS = [solve, replan, check, show, sweep, info, template, convert, generate, methods, bench]


@click.group(commands=COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="jaxshop")
def jaxshop() -> None:
    """Schedule a job shop. Try: jaxshop solve ta01 --out ta01.png"""


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status."""
    started = time.monotonic()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            return jaxshop.main(arguments, "jaxshop", standalone_mode=False, obj=started) or 0
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message(), err=True)
            return BAD_INPUT
        except click.ClickException as error:
            say("error", error.format_message())
            return BAD_INPUT
        except (InputError, ClusterError) as error:
            say("error", error)
            return BAD_INPUT if isinstance(error, InputError) else LOST_PROCESS
        except click.Abort:
            return INTERRUPTED


def main() -> NoReturn:
    """Run the command line, and end the process with its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A name that the terminal can't show must not lose the result.
            stream.reconfigure(errors="backslashreplace")
    status = run()
    if threading.active_count() > 1 or _is_still_in_cluster():
        # Everything is written. A normal exit would wait for a search that was cut off, or for lost processes.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)
    sys.exit(status)


def _is_still_in_cluster() -> bool:
    """Return whether this process joined others and failed before they could all leave together."""
    distributed = sys.modules.get("jax.distributed")
    return distributed is not None and distributed.is_initialized()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    if not cache.mend(str(message)):
        say("warning", message)
