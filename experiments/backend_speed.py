"""The evaluator inside other programs, and beside other libraries: `python -m experiments.backend_speed`."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click
import jax
import numpy as np

import jaxshop
from experiments.common import least_seconds, one_core, print_setting, print_table, quick_option, run_command
from jaxshop.kernels import backend

INSTANCES = ("ft10", "ta21", "ta51")
SCAN_STEPS = 4
PEER_BATCH = 64  # Neither library gains from more genomes in a call.
PYTHON = click.Path(exists=True, dir_okay=False)
WHAT_IS_COMPUTED = """\
All turn the same float32 keys into the same non-delay schedules, and the makespans are checked to be equal.
jaxshop returns only the makespan. job_shop_lib, in plain Python, also builds a schedule of objects. Jumanji is an
environment for reinforcement learning: it steps one unit of time at a time, and works out the legal actions at each."""


def random_keys(instance: jaxshop.Instance, count: int) -> np.ndarray:
    """(count, operations), with no ties in a row: libraries break ties differently."""
    ranks = np.tile(np.arange(instance.num_operations, dtype=np.float32), (count, 1))
    return np.random.default_rng(0).permuted(ranks, axis=1)


def forms(evaluate: Callable[[Any], Any], keys: np.ndarray) -> dict[str, Callable[[], Any]]:
    """Ways to evaluate the same batch, the direct call first."""
    batch, steps = jax.device_put((keys, keys.reshape(SCAN_STEPS, -1, keys.shape[1])))
    scan = jax.jit(lambda steps: jax.lax.scan(lambda _, batch: (None, evaluate(batch)), None, steps)[1])
    return {
        "direct": partial(evaluate, batch),
        "jit": partial(jax.jit(evaluate), batch),
        "vmap": partial(jax.jit(jax.vmap(evaluate)), batch),
        "scan": partial(scan, steps),
    }


def outer_rows(
    instance: jaxshop.Instance, keys: np.ndarray, all_cores: bool, rounds: int, seconds: float
) -> Iterator[list[str]]:
    """A shared machine drifts, so the forms take turns and each round gives its own ratios."""
    calls = forms(jaxshop.evaluator(instance), keys)
    expected = calls["direct"]()
    for form, call in calls.items():
        require_same(np.ravel(call()), expected, f"the evaluator under {form}")

    def turn() -> list[float]:
        direct, *others = (least_seconds(call, seconds) for call in calls.values())
        return [len(keys) / direct / 1000, *(direct / other for other in others)]

    if all_cores:
        measured = {f"{backend.cores()}, after use_all_cores": [turn() for _ in range(rounds)]}
    else:
        with one_core():
            pinned = [turn() for _ in range(rounds)]
        measured = {"1": pinned, str(backend.cores()): [turn() for _ in range(rounds)]}
    for cores, turns in measured.items():
        yield [instance.name, cores, *(f"{figure:.3g}" for figure in np.median(turns, axis=0))]


def peer_row(
    library: str, python: str, instance: jaxshop.Instance, keys: np.ndarray, rounds: int, seconds: float
) -> list[str]:
    evaluate, theirs = jaxshop.evaluator(instance, decoder="non-delay"), keys[:PEER_BATCH]
    ours = partial(evaluate, jax.device_put(keys))
    routes = [[step.options[0] for step in job.operations] for job in instance.jobs]
    with one_core(), peer(library, python) as ask:
        answer = ask({"routes": routes, "keys": theirs.tolist()})
        require_same(answer["makespans"], ours()[: len(theirs)], library)
        rates = np.array([(len(theirs) / ask(None), len(keys) / least_seconds(ours, seconds)) for _ in range(rounds)])
    figures = *np.median(rates, axis=0), np.median(rates[:, 1] / rates[:, 0])
    return [instance.name, f"{library} {answer['version']}", *(f"{figure:,.0f}" for figure in figures)]


@contextmanager
def peer(library: str, python: str) -> Iterator[Callable[[Any], Any]]:
    """A process of peer_decoders.py, as a function from a question to its answer."""
    command = [python, str(Path(__file__).with_name("peer_decoders.py")), library]
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, bufsize=0) as process,
    ):

        def ask(question: Any) -> Any:
            assert process.stdin and process.stdout
            try:
                process.stdin.write(f"{json.dumps(question)}\n".encode())
                return json.loads(process.stdout.readline())
            except (BrokenPipeError, ValueError):
                process.communicate()
                errors.seek(0)
                last_words = errors.read().strip().rpartition("\n")[2]
                raise jaxshop.InputError(f"{python} cannot run {library}: {last_words}") from None

        yield ask


def require_same(found: Any, expected: Any, indices: str) -> None:
    if not np.array_equal(found, expected):
        raise RuntimeError(f"{indices} gives other makespans than a direct call, so their speeds cannot be compared")


@click.command()
@click.option("--job-shop-lib", type=PYTHON, metavar="PYTHON", help="A Python that has job_shop_lib.")
@click.option("--jumanji", type=PYTHON, metavar="PYTHON", help="A Python that has Jumanji.")
@click.option("--all-cores", is_flag=True, help="Call jaxshop.use_all_cores() first.")
@quick_option
def main(quick: bool, all_cores: bool, **pythons: str | None) -> None:
    """Decode random keys directly and under an outer jit, vmap and scan; then with other libraries, on one core."""
    if all_cores:
        jaxshop.use_all_cores()
    if backend.on_accelerator():
        raise jaxshop.InputError("this benchmark compares CPU cores; set JAX_PLATFORMS=cpu")
    instances = [jaxshop.read(name) for name in (["ft06"] if quick else INSTANCES)]
    shops = [(shop, random_keys(shop, 64 if quick else 1024 * (4000 // shop.num_operations))) for shop in instances]
    effort = (1, 0.0) if quick else (5, 0.3)
    print_setting()
    print_table(
        ["", "Cores", "Direct, 1000/s", "jit ÷ direct", "vmap ÷ direct", "scan ÷ direct"],
        (row for shop, keys in shops for row in outer_rows(shop, keys, all_cores, *effort)),
    )
    if chosen := {library: python for library, python in pythons.items() if python}:
        print_table(
            ["", "Library", "Its schedules/s", "jaxshop's", "jaxshop ÷ library"],
            (peer_row(*library, shop, keys, *effort) for shop, keys in shops for library in chosen.items()),
        )
        click.echo(WHAT_IS_COMPUTED)
    for library in sorted(pythons.keys() - chosen.keys()):
        click.echo(f"{library} was not measured: --{library.replace('_', '-')} names a Python that has it.")


if __name__ == "__main__":
    run_command(main)
