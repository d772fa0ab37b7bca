"""What `sweep` returns."""

import csv
import io
import math
import os
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from jaxshop.api.outputs import extension_of
from jaxshop.engine import cluster
from jaxshop.engine.parameters import label_of
from jaxshop.formats.atomic import write_atomically
from jaxshop.formats.cells.names import as_cell
from jaxshop.formats.errors import file_error

EXTENSIONS = (".csv", ".png", ".svg")
OUTCOMES = ("value", "lower_bound", "generations", "status")


class SweepTable(list[dict[str, Any]]):
    """A list with a dict a run, which `pandas.DataFrame` takes as it is."""

    def __init__(self, rows: Iterable[dict[str, Any]], parameters: Sequence[str], objective: str, planned: int) -> None:
        super().__init__(rows)
        self.planned = planned  # more than its length if the sweep was interrupted
        self._parameters, self._objective = list(parameters), objective

    def summary(self) -> list[dict[str, Any]]:
        """A dict for each instance and setting. `low` to `high` is Student's 95% interval of the mean value."""
        from scipy.special import stdtrit  # type: ignore[import-untyped]

        names = "instance", "method", *self._parameters
        groups: dict[tuple[Any, ...], list[float]] = {}
        for row in self._labelled():
            groups.setdefault(tuple(row[name] for name in names), []).append(row["value"])
        summary = []
        for setting, values in groups.items():
            runs, mean = len(values), statistics.fmean(values)
            margin = float(stdtrit(runs - 1, 0.975)) * statistics.stdev(values) / runs**0.5 if runs > 1 else math.nan
            figures = {"runs": runs, "best": min(values), "mean": mean, "low": mean - margin, "high": mean + margin}
            summary.append(dict(zip(names, setting, strict=True)) | figures | {"worst": max(values)})
        return summary

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows as .csv, or draw the means as .png or .svg. Of several processes, only the first writes."""
        extension = extension_of(path, EXTENSIONS)
        if cluster.rank():
            return
        if extension == ".csv":
            text = io.StringIO()
            writer = csv.DictWriter(text, ["instance", "method", *self._parameters, "seed", *OUTCOMES])
            writer.writeheader()
            writer.writerows(row | {"instance": as_cell(row["instance"])} for row in self._labelled())
            write_atomically(path, text.getvalue().encode())
        elif not self:
            raise file_error(path, "no run has finished, so there is nothing to draw")
        else:
            from jaxshop.report import sweep_plot  # Matplotlib is slow to import.

            write_atomically(path, sweep_plot.render(self.summary(), self._varied(), self._objective, extension[1:]))

    def __str__(self) -> str:
        names = "instance", *self._varied(), "runs", "best", "mean", "low", "high", "worst"
        cells = [names, *([_text(row[name]) for name in names] for row in self.summary())]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.rjust, line, widths)) for line in cells]
        return "\n".join(lines + [f"interrupted after {len(self)} of {self.planned} runs"] * (len(self) < self.planned))

    def _varied(self) -> list[str]:
        rows = self._labelled()
        return [name for name in self._parameters if len({row[name] for row in rows}) > 1]

    def _labelled(self) -> list[dict[str, Any]]:
        """The rows, with schedules numbered as they appear."""
        labels: dict[int, str] = {}

        def label(value: Any) -> Any:
            kind = label_of(value)
            return labels.setdefault(id(value), f"{kind} {len(labels) + 1}") if kind else value

        return [{name: label(value) for name, value in row.items()} for row in self]


def _text(value: Any) -> str:
    return ("-" if math.isnan(value) else f"{value:.6g}") if isinstance(value, float) else str(value)
