"""What a batch saves, and what ESSA costs beyond decoding: `python -m experiments.sweep_speed`."""

from typing import Any

import click
import jax
import numpy as np

import jaxshop
from experiments.common import print_setting, print_table, quick_option, run_command, seconds


@click.command()
@quick_option
def main(quick: bool) -> None:
    """Time ESSA on ft10 at the paper's settings, with everything compiled beforehand."""
    instance = jaxshop.read("ft06" if quick else "ft10")
    runs, short, long = (2, 3, 5) if quick else (64, 1000, 20_000)
    # With this decoder, a generation and its yardstick of decoded keys do the same work.
    options: dict[str, Any] = {"method": "essa", "decoder": "giffler-thompson", "cuts": "random"} | (
        {"population": 20, "offspring": 5} if quick else {}
    )
    evaluate = jaxshop.evaluator(instance)
    keys = jax.device_put(np.random.default_rng(0).integers(0, 61, (50, instance.num_operations), np.int16))

    def decode(batches: int) -> None:
        for _ in range(batches):
            values = evaluate(keys)
        values.block_until_ready()

    def solve(generations: int, seeds: int) -> None:
        for seed in range(seeds):
            jaxshop.solve(instance, generations=generations, seed=seed, **options)

    def sweep(generations: int) -> None:
        jaxshop.sweep(instance, generations=generations, runs=runs, **options)

    print_setting()
    decode(1)
    solve(1, 1)
    sweep(1)
    pairs = {
        f"a sweep of {runs} runs of {short} generations ÷ as many solves": (
            lambda: sweep(short),
            lambda: solve(short, runs),
        ),
        f"a run of {long} generations ÷ decoding as many batches of 50": (lambda: solve(long, 1), lambda: decode(long)),
    }
    times = {name: list(map(seconds, pair)) for name, pair in pairs.items()}
    print_table(
        ["", "seconds", "baseline", "ratio"],
        ([name, *(f"{x:.2f}" for x in (a, b, a / b))] for name, (a, b) in times.items()),
    )


if __name__ == "__main__":
    run_command(main)
