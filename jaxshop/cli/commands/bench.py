"""`jaxshop bench`"""

import platform
import time
from collections import Counter
from collections.abc import Iterator
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import click

from jaxshop.cli.console import say
from jaxshop.cli.distributed import DistributedOptions, device_option, devices_option
from jaxshop.cli.file_options import INSTANCE_HELP, Reader, reading_options
from jaxshop.model.errors import InputError

if TYPE_CHECKING:
    from jaxshop.engine.history import Progress
    from jaxshop.model.instance import Instance

POPULATIONS = tuple(4**power for power in range(4, 12))
CHECKED = 64  # genomes, and members
SLOWEST_GENERATION = 0.5  # seconds, after which no larger default population is tried
SETTINGS: dict[str, dict[str, Any]] = {"anneal": {"steps": 64_000}}  # for generations of a few sweeps each


@click.command(epilog=INSTANCE_HELP)
@click.argument("instance", default="ta21")
@click.option("--method", default="gagt", show_default=True, metavar="NAME", help="A population method.")
@click.option("--population", "sizes", type=click.IntRange(2), multiple=True, metavar="N", help="Repeatable.")
@click.option("--seconds", type=click.FloatRange(0, 3600), default=1.0, metavar="S", help="For each figure.")
@device_option
@devices_option
@reading_options
def bench(
    instance: str,
    method: str,
    sizes: tuple[int, ...],
    seconds: float,
    device: str | None,
    devices: int | None,
    read: Reader,
) -> int:
    """Measure schedules, and steps of anneal, a second against the size of the population, without the time to compile.

    By default the population grows until a generation takes half a second, or the memory is full. The output is a
    block to paste into a report. It ends with a check of the device's values against the CPU's.
    """
    from jaxshop.methods.catalogue import METHODS, method_for
    from jaxshop.model.objectives import MAKESPAN

    shop = read(instance)
    DistributedOptions(devices, device=device).start()
    if method_for(method, shop).arrays is None:
        raise InputError(f"{method} has no population on a device; use gagt, for example")
    for label, text in _setting(shop):
        click.echo(f"{label:<12} {text}")
    methods = [method, *["anneal"] * (method != "anneal" and not METHODS["anneal"].obstacle(shop, MAKESPAN))]
    rates = [f"{method} children/s"] * (method != "anneal") + ["anneal steps/s"] * ("anneal" in methods)
    click.echo(f"\n{'population':>10}  {'keys decoded/s':>16}" + "".join(f"  {rate:>24}" for rate in rates))
    anneals_too = len(methods) > 1
    for size in sizes or POPULATIONS:
        try:
            pace, work = _generations(shop, method, size, seconds, devices)
        except InputError as error:
            if sizes or size == POPULATIONS[0]:
                raise
            say("note", error)
            break
        row = f"{size:>10}  {_decoding(shop, size, seconds, devices):>16,.0f}  {work / pace:>24,.0f}"
        try:
            if anneals_too:
                stage, steps = _generations(shop, "anneal", size, seconds, devices)
                row, anneals_too = f"{row}  {steps / stage:>24,.0f}", bool(sizes) or stage <= SLOWEST_GENERATION
        except InputError as error:  # The method that was asked for goes on alone.
            anneals_too = False
            say("note", error)
        click.echo(row)
        if not sizes and pace > SLOWEST_GENERATION:
            break
    agrees, verdict = _compared_with_cpu(shop, methods)
    click.echo(f"\n{'check':<12} {verdict}")
    return 0 if agrees else 1


def _compared_with_cpu(shop: "Instance", methods: list[str]) -> tuple[bool, str]:
    """Return whether the accelerator's kernels on the default device give the CPU's values, and a line on that."""
    import numpy as np

    from jaxshop.api.evaluator import evaluator
    from jaxshop.api.stepper import stepper
    from jaxshop.kernels import backend

    keys = np.random.default_rng(0).integers(0, 2**15, (CHECKED, shop.num_operations), np.int16)

    def values() -> np.ndarray:
        each = (stepper(shop, method, population=CHECKED, **SETTINGS.get(method, {})) for method in methods)
        return np.concatenate([evaluator(shop)(keys), *(steps.values(steps.step(steps.init(0))) for steps in each)])

    try:
        with backend.on_host():
            expected = values()
    except InputError as error:
        return True, f"not made: {error}"
    with backend.compiling_for(True):
        wrong = int((values() != expected).sum())
    what = "GPU's values" if backend.on_accelerator() else "values of the GPU's kernels, run on this CPU,"
    tested = f"{CHECKED} decoded keys and a generation of {' and of '.join(methods)}"
    if wrong:
        return False, f"FAILED: {wrong} of the {what} differ from the CPU's, in {tested}"
    return True, f"the {what} equal the CPU's, in {tested}"


def _setting(shop: "Instance") -> Iterator[tuple[str, str]]:
    import jax

    from jaxshop.model.cores import cores

    kinds = Counter(device.device_kind for device in jax.devices())
    packages = (f"{name} {version(name)}" for name in ("jaxshop", "jax", "jaxlib"))
    yield "versions", ", ".join([*packages, f"Python {platform.python_version()}"])
    if (device := jax.devices()[0]).platform != "cpu":
        yield "platform", " ".join(device.client.platform_version.split())
    yield "devices", ", ".join(f"{count} x {kind}" for kind, count in kinds.items())
    yield "host", f"{platform.system()} {platform.machine()}, {cores()} cores"
    yield "instance", f"{shop.name}, {shop.num_operations} operations"


def _generations(shop: "Instance", method: str, size: int, seconds: float, devices: int | None) -> tuple[float, int]:
    """Return the seconds of a generation, and its children or its steps. The first one compiles, and does not count."""
    from jaxshop.api.solve import solve
    from jaxshop.engine.scaling.islands import island_params
    from jaxshop.methods.catalogue import METHODS

    timed: list[Progress] = []

    def has_enough(now: "Progress") -> bool:
        if now.generation > 0:
            timed.append(now)
        return len(timed) > 1 and now.seconds - timed[0].seconds > seconds

    given: dict[str, Any] = SETTINGS.get(method, {}) | {"population": size}
    result = solve(shop, method=method, generations=10**9, callback=has_enough, devices=devices, **given)
    if result.status == "interrupted":
        raise click.Abort
    if not timed or timed[-1].seconds == timed[0].seconds:
        raise InputError(f"{method} solved {shop.name} at once; measure on a harder instance")
    islands, params = island_params(METHODS[method].params(**given), devices or 1)
    pace = (timed[-1].seconds - timed[0].seconds) / (timed[-1].generation - timed[0].generation)
    return pace, params.stage_steps or islands * params.offspring_count


def _decoding(shop: "Instance", size: int, seconds: float, devices: int | None) -> float:
    import jax
    import numpy as np

    from jaxshop.api.evaluator import evaluator

    evaluate = evaluator(shop, devices=devices)
    keys = jax.device_put(np.random.default_rng(0).integers(0, 2**15, (size, shop.num_operations), np.int16))
    jax.block_until_ready(evaluate(keys))
    began, calls = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) <= seconds or not calls:
        jax.block_until_ready(evaluate(keys))
        calls += 1
    return calls * size / elapsed
