"""A learned dispatching rule against the built-in ones, on unseen shops: `python -m experiments.learned_rule`."""

from collections.abc import Iterator
from typing import Any

import click
import numpy as np

import jaxshop
from experiments.common import print_setting, print_table, quick_option, run_command
from jaxshop.model.dispatching import RULES, TRAITS


def rows(quick: bool) -> Iterator[list[Any]]:
    jobs, machines, count = (4, 3, 3) if quick else (15, 10, 100)
    shops = [
        jaxshop.random_shop(jobs, machines, seed=seed, due_factor=1.3, releases=(0, 10 * jobs), weights=(1, 4))
        for seed in range(2 * count)
    ]
    seen, unseen = shops[:count], shops[count:]
    for objective in ["tardiness"] if quick else ["makespan", "flowtime", "tardiness"]:
        weights = jaxshop.learn_rule(seen, objective=objective, generations=1 if quick else 60)
        learned = jaxshop.evaluator(unseen, "rule-weights", objective)([weights.get(name, 0) for name in TRAITS])
        genes = np.repeat(np.arange(2 * RULES.index("atcs"))[:, None], jobs * machines, axis=1)
        built_in = np.asarray(jaxshop.evaluator(unseen, "rules", objective)(genes))
        gene = built_in.mean(axis=1).argmin()
        best, ours = built_in[gene], np.asarray(learned)
        figures = f"{best.mean():.1f}", f"{ours.mean():.1f}", f"{ours.mean() / best.mean() - 1:+.1%}"
        yield [objective, f"{RULES[gene // 2]}, {'non-delay' if gene % 2 else 'active'}", *figures, (ours < best).sum()]


@click.command()
@quick_option
def main(quick: bool) -> None:
    """Learn on 100 shops of 15x10, and compare on 100 others with the rule that is best on those."""
    print_setting()
    print_table(["", "best rule", "its mean", "learned", "change", "shops won"], rows(quick))


if __name__ == "__main__":
    run_command(main)
