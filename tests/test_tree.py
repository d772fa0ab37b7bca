"""The shape of the package, as docs/architecture.md describes it."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "jaxshop"
LAYERS = ["model", "kernels", "operators", "engine", "methods", "api", "cli"]
ALLOWED = {name: {*LAYERS[: at + 1]} for at, name in enumerate(LAYERS)}
ALLOWED |= {"formats": {"model", "formats"}, "report": {"model", "formats", "report"}}
ALLOWED |= {"interop": {"model", "formats", "interop"}}
ALLOWED |= {name: ALLOWED[name] | {"formats", "report"} for name in ("api", "cli")}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


def test_imports_point_one_way():
    upwards = [
        (str(path.relative_to(PACKAGE)), name)
        for package, allowed in ALLOWED.items()
        for path in (PACKAGE / package).rglob("*.py")
        for name in imports_of(path)
        if name.startswith("jaxshop.") and name.split(".")[1] not in allowed
    ]
    assert upwards == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those only for type checking, count too."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports_of(path)} & paths.keys()
        for module, path in paths.items()
    }
    assert "jaxshop.model.job" in graph["jaxshop.model.instance"]
    TopologicalSorter(graph).prepare()  # Its CycleError names the modules.


def test_the_check_shares_nothing_with_what_builds_schedules():
    names = list(imports_of(PACKAGE / "model" / "check.py"))
    builders = ("timing", "arrays", "shifts", "changeovers", "instance.tables", "building", "schedule.time_plan")
    assert [name for name in names if name.removeprefix("jaxshop.model.").startswith(builders)] == []


def test_no_folder_has_more_than_twenty_modules():
    counts = Counter(str(path.parent.relative_to(PACKAGE)) for path in PACKAGE.rglob("*.py"))
    assert {folder: count for folder, count in counts.items() if count > 20} == {}
