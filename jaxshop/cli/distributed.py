"""The options that spread a command over devices and processes."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from functools import wraps
from typing import Any

import click

from jaxshop.cli.options import with_options
from jaxshop.model.errors import InputError

devices_option = click.option(
    "--devices", type=click.IntRange(1, 4096), metavar="N", help="Share the work among N GPUs, or N parts of the CPU."
)
_OPTIONS = (
    devices_option,
    click.option("--coordinator", metavar="HOST:PORT", help="Where the first of several processes listens."),
    click.option("--processes", type=click.IntRange(1), metavar="N", help="How many run this command together."),
    click.option("--rank", type=click.IntRange(0), metavar="I", help="Which of them this is, from 0."),
)


@dataclass(frozen=True)
class DistributedOptions:
    devices: int | None = None  # of all processes together
    coordinator: str | None = None
    processes: int | None = None
    rank: int | None = None

    def __post_init__(self) -> None:
        if len({self.coordinator is None, self.processes is None, self.rank is None}) > 1:
            raise InputError("--coordinator, --processes and --rank go together")
        if self.coordinator is None or self.processes is None or self.rank is None:
            return
        host, _, port = self.coordinator.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 2**16):
            raise InputError(f"--coordinator takes HOST:PORT, not {self.coordinator!r}")
        if self.rank >= self.processes:
            raise InputError(f"--rank counts from 0, so it must be below the {self.processes} processes")
        if (self.devices or 0) % self.processes:
            raise InputError(f"--devices counts those of all processes, so it must be a multiple of {self.processes}")

    def start(self) -> None:
        """Before JAX is first used. Calling it again does nothing."""
        import jax

        from jaxshop.cli.cache import use_compilation_cache
        from jaxshop.engine import cluster

        use_compilation_cache()
        if self.devices is not None:
            with suppress(RuntimeError):  # JAX has started. If it has too few devices, the run says so.
                jax.config.update("jax_num_cpu_devices", self.devices // (self.processes or 1))
        if self.coordinator is not None and self.processes is not None and self.rank is not None:
            cluster.join(self.coordinator, self.processes, self.rank)


def distributed_options(command: Callable[..., Any]) -> Any:
    """Adds the flags, and passes them to the command as one argument, `distributed`."""

    @wraps(command)
    def with_distributed(*arguments: Any, **flags: Any) -> Any:
        distributed = DistributedOptions(*(flags.pop(name) for name in ("devices", "coordinator", "processes", "rank")))
        with _as_one_of_several(distributed):
            return command(*arguments, distributed=distributed, **flags)

    return with_options(_OPTIONS, with_distributed)


@contextmanager
def _as_one_of_several(distributed: DistributedOptions) -> Iterator[None]:
    """Only the first process prints results, and the others wait until it has written them."""
    if distributed.coordinator is None:
        yield
        return
    from jaxshop.engine import cluster

    with redirect_stdout(io.StringIO() if distributed.rank else sys.stdout), cluster.watched():
        yield
    cluster.leave()
