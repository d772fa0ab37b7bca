"""Store a release's interface, schedules and files for the tests in this folder.

With the release installed, `python tests/release/write_release.py tests/data/release-VERSION` writes a new folder.
After a method has been improved on purpose, `--repin RUN ...` pins those runs' outcomes in an existing folder again.
That changes schedules.json alone: the interface and the files of a release are never rewritten.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

import release_interface
from release_runs import (
    REPLAN_AT,
    RUNS,
    SAVED_AT,
    dated_shop,
    former_defaults,
    load,
    outcome_of,
    run,
    shop_named,
    sweeps,
    times_of,
)

import jaxshop


def write_release(folder):
    folder.mkdir(parents=True)
    _dump(folder / "interface.json", release_interface.describe())
    _write_results(folder)
    for name in ("classic", "dated"):
        jaxshop.write(shop_named(name), folder / f"{name}-instance.json")
    for name in ("hga", "two-row"):
        run(name, folder, cases=folder / f"{name}-cases.json")
    for name, arguments in sweeps().items():
        jaxshop.sweep(**arguments, journal=folder / "sweep.journal").save(folder / f"{name}-sweep.csv")
    for name, (_, method) in RUNS.items():
        # auto plans its search from the limit, so it is stopped. The others' chunks depend on the clock.
        stop = {"callback": lambda now: now.generation >= SAVED_AT} if method == "auto" else {"generations": SAVED_AT}
        # rule ends before any limit, and is saved only if every turn is.
        run(name, folder, checkpoint=folder / f"{name}-checkpoint.npz", checkpoint_every=0, **stop)
    _dump(folder / "schedules.json", {name: outcome_of(run(name, folder)) for name in RUNS})
    for lock in folder.glob("*.lock"):
        lock.unlink()


def repin(folder, names):
    """Pin the runs again. A checkpoint from before the change may now end elsewhere, so its outcome is pinned too."""
    pinned = load(folder / "schedules.json")
    for name in names:
        pinned[name], checkpoint = (
            outcome_of(run(name, folder, **former_defaults(name, folder))),
            folder / f"{name}-checkpoint.npz",
        )
        with tempfile.TemporaryDirectory() as scratch:
            resumed = run(name, folder, checkpoint=shutil.copy(checkpoint, scratch))
        if outcome_of(resumed) != pinned[name]:
            pinned[name]["resumed"] = outcome_of(resumed)
    _dump(folder / "schedules.json", pinned)


def _write_results(folder):
    results = {"classic": run("gagt", folder), "dated": run("dated-two-row", folder)}
    results["replan"] = jaxshop.replan(dated_shop(), results["dated"], REPLAN_AT, objective="tardiness", generations=2)
    assert results["replan"].changes
    for name, result in results.items():
        for extension in ("json", "csv", "xlsx"):
            result.save(folder / f"{name}-result.{extension}")
    _dump(folder / "results.json", {name: times_of(result.schedule) for name, result in results.items()})


def _dump(path, entries):
    """Write an entry a line, so that a diff shows which ones changed."""
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repin", nargs="+", choices=RUNS, metavar="RUN")
    arguments = parser.parse_args()
    if arguments.repin:
        repin(arguments.folder, arguments.repin)
    else:
        write_release(arguments.folder)
