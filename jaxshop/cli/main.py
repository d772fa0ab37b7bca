"""The `jaxshop` command: its subcommands, and how errors reach the user."""

import os
import sys
import threading
import time
import warnings
from typing import Any, NoReturn

import click

from jaxshop.cli.commands.bench import bench
from jaxshop.cli.commands.check import check
from jaxshop.cli.commands.convert import convert
from jaxshop.cli.commands.generate import generate
from jaxshop.cli.commands.info import info
from jaxshop.cli.commands.methods import methods
from jaxshop.cli.commands.replan import replan
from jaxshop.cli.commands.solve import solve
from jaxshop.cli.commands.sweep import sweep
from jaxshop.cli.console import BAD_INPUT, INTERRUPTED, LOST_PROCESS, say
from jaxshop.model.errors import ClusterError, InputError

COMMANDS = [solve, replan, check, sweep, info, convert, generate, methods, bench]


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
        except InputError as error:
            say("error", error)
            return BAD_INPUT
        except ClusterError as error:
            say("error", error)
            return LOST_PROCESS
        except click.Abort:
            return INTERRUPTED


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A name that the terminal can't show must not lose the result.
            stream.reconfigure(errors="backslashreplace")
    status = run()
    if threading.active_count() > 1 or (status and "jax" in sys.modules):
        # A search that was cut off may still be compiling, and JAX would wait for lost processes. All is written.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say("warning", message)
