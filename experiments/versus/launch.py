"""Run one solver on one instance in a fresh process, and check what it returns."""

import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from importlib import metadata
from pathlib import Path

from experiments.versus import generated
from experiments.versus.log import Key, Run
from jaxshop.formats.instances.write import write
from jaxshop.formats.schedules.read import check_file
from jaxshop.model.cores import cores
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Number
from jaxshop.model.objectives import as_objective, value_of

LABELS = {"jaxshop": "jaxshop", "cpsat": "CP-SAT"}
PACKAGES = {"jaxshop": "jax", "cpsat": "ortools"}
NO_SCHEDULE = 3  # the exit status of experiments.cpsat when the time ends first
GRACE_SECONDS = 120


class SolverFailure(Exception):
    """A solver crashed, hung or returned an infeasible schedule. Such a run is not recorded."""


def versions(solver: str) -> dict[str, str]:
    package = PACKAGES[solver]
    try:
        found = {package: metadata.version(package), "python": platform.python_version()}
    except metadata.PackageNotFoundError:
        raise InputError(f"{package} is not installed; run pip install '.[cpsat]' in the checkout") from None
    return {"jaxshop": _checkout_version()} | found if solver == "jaxshop" else found


def _checkout_version() -> str:
    """With the commit where git knows it, because the solver changes between releases."""
    root = Path(__file__).resolve().parents[2]
    version = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    if not (root / ".git").exists() or not shutil.which("git"):
        return version
    commit = subprocess.run(["git", "rev-parse", "--short", "HEAD"], cwd=root, capture_output=True, text=True)
    return version if commit.returncode else f"{version}+{commit.stdout.strip()}"


def command(key: Key, out: Path) -> list[str]:
    options = [key.instance, "--time", str(key.time), "--seed", str(key.seed), "--out", str(out)]
    options += ["--objective", key.objective]
    if key.solver == "cpsat":
        return [sys.executable, "-m", "experiments.cpsat", *options, "--started", str(time.time())]
    return [sys.executable, "-m", "jaxshop", "solve", *options]


def launch(key: Key, instance: Instance, *, is_generated: bool = False) -> Run:
    """Return a checked run from a cold cache. A generated shop, which has no file, is written to one first."""
    indices, software = f"{LABELS[key.solver]} on {key.instance}", versions(key.solver)
    with tempfile.TemporaryDirectory() as folder:
        out, cache = Path(folder) / "result.json", Path(folder) / "cache"
        cache.mkdir()
        task = key
        if is_generated or key.instance in generated.SIZES:
            task = key._replace(instance=str(Path(folder) / "shop.json"))
            write(instance, task.instance)
        environment = os.environ | {"JAXSHOP_CACHE": str(cache), "JAXSHOP_BACKGROUND_COMPILE": "0"}
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        started = time.perf_counter()
        try:
            process = subprocess.run(
                command(task, out), env=environment, capture_output=True, text=True, timeout=key.time + GRACE_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise SolverFailure(f"{indices} was still running {GRACE_SECONDS} s after its time limit") from None
        wall = round(time.perf_counter() - started, 3)
        if key.solver == "cpsat" and process.returncode == NO_SCHEDULE:
            return Run(key, None, "no schedule", wall, [], cores(), software)
        if process.returncode:
            last_words = process.stderr.strip().rpartition("\n")[2]
            raise SolverFailure(f"{indices} ended with status {process.returncode}: {last_words}")
        violations, schedule = check_file(instance, out)
        if violations or schedule is None:
            raise SolverFailure(f"{indices} returned an infeasible schedule: {violations[0]}")
        result = json.loads(out.read_bytes())
    value = value_of(as_objective(key.objective), schedule)
    # The checked schedule is there when the process ends, if the history does not show it sooner.
    points = [*zip(result["history"]["seconds"], result["history"]["best"], strict=True), (wall, value)]
    history = _improvements(points, value)
    return Run(key, value, result["status"], wall, history, cores(), software)


def _improvements(points: list[tuple[float, Number]], checked: Number) -> list[tuple[float, Number]]:
    """A solver gets no credit for a value below the one that was checked."""
    kept: list[tuple[float, Number]] = []
    for seconds, value in points:
        if value is not None and value >= checked and (not kept or value < kept[-1][1]):
            kept.append((round(seconds, 3), value))
    return kept
