"""The options that spread a command over devices and processes."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from dataclasses import dataclass, fields, replace

import click

from jaxshop.cli.options import one_argument, option_group
from jaxshop.model.errors import InputError

devices_option = click.option(
    "--devices", type=click.IntRange(1, 4096), metavar="N", help="Share the work among N GPUs, or N parts of the CPU."
)
device_option = click.option(
    "--device", type=click.Choice(["cpu", "gpu"]), help="By default a GPU is used, if JAX has one."
)


@dataclass(frozen=True)
class DistributedOptions:
    """The values of the flags in `distributed_options`."""

    devices: int | None = None  # of all processes together
    coordinator: str | None = None
    processes: int | None = None
    rank: int | None = None
    device: str | None = None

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

    def for_method(self, method: str, is_solve_by_clock: bool = False) -> "DistributedOptions":
        """Return the options for a run of this method. Where `auto` cannot use a GPU, JAX need not even start one."""
        if method != "auto" or (is_solve_by_clock and self.coordinator is None):
            return self
        if self.device == "gpu":
            raise InputError(
                "auto uses a GPU only to solve by the clock in one process; otherwise choose a method such as anneal"
            )
        return self if os.environ.get("JAX_PLATFORMS") else replace(self, device="cpu")

    def start(self) -> None:
        """Set up JAX's devices, and either join the other processes or turn on the cache. Call it before using JAX."""
        import jax

        from jaxshop.cli.cache import use_compilation_cache
        from jaxshop.engine.scaling import cluster
        from jaxshop.kernels import backend

        if self.device is not None:  # Without a list, JAX starts all that it finds, and prefers a GPU.
            jax.config.update("jax_platforms", "cpu" if self.device == "cpu" else None)
        if self.devices is not None:
            with suppress(RuntimeError):  # JAX has started. If it has too few devices, the run says so.
                jax.config.update("jax_num_cpu_devices", self.devices // (self.processes or 1))
        if self.coordinator is not None and self.processes is not None and self.rank is not None:
            cluster.join(self.coordinator, self.processes, self.rank)
        else:
            use_compilation_cache()
        backend.require_platform()
        if self.device == "gpu" and backend.default_device().platform != "gpu":
            raise InputError("--device gpu needs a GPU, but JAX finds none; install its driver and jaxshop[cuda]")

    @contextmanager
    def running(self) -> Iterator[None]:
        """Start JAX for a block that searches and saves. Inside, a signal ends the search but not the saving.

        Of several processes only the first prints results, and the others wait until it has written them.
        """
        from jaxshop.engine.scaling import cluster
        from jaxshop.engine.signals import stop_requests

        self.start()  # Python's handlers cannot run while JAX waits for other processes, so they come afterwards.
        with stop_requests():
            with redirect_stdout(io.StringIO()) if self.rank else nullcontext(), cluster.watched():
                yield
            if self.coordinator is not None:
                cluster.leave()


distributed_options = option_group(
    device_option,
    devices_option,
    click.option("--coordinator", metavar="HOST:PORT", help="Where the first of several processes listens."),
    click.option("--processes", type=click.IntRange(1), metavar="N", help="How many run this command together."),
    click.option("--rank", type=click.IntRange(0), metavar="I", help="Which of them this is, from 0."),
    one_argument("distributed", DistributedOptions, [field.name for field in fields(DistributedOptions)]),
)
