"""What `sweep` returns."""

import math
import os
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jaxshop.api.outputs import extension_of, write_table
from jaxshop.engine.parameters import label_of
from jaxshop.engine.scaling import cluster
from jaxshop.formats.atomic import write_atomically
from jaxshop.formats.errors import file_error
from jaxshop.formats.text import require_csv_for_bom

EXTENSIONS = (".csv", ".png", ".svg")
OUTCOMES = ("value", "lower_bound", "generations", "status")


def margin_of_mean(values: Any) -> Any:
    """Return half the width of Student's 95% interval of the mean over the first axis; NaN for a single value."""
    from scipy.special import stdtrit  # type: ignore[import-untyped]  # SciPy is slow to import.

    if (runs := len(values)) <= 1:
        return np.full(np.shape(values)[1:], np.nan)
    return stdtrit(runs - 1, 0.975) * np.std(np.asarray(values, float), axis=0, ddof=1) / runs**0.5


class SweepTable(list[dict[str, Any]]):
    """The result of `sweep`: a list with a dict for each run, which `pandas.DataFrame` takes as it is.

    A row has the keys `instance`, `method`, each parameter that was given, `seed`, `value`, `lower_bound`,
    `generations` and `status`. Printing the table shows its `summary`.

    Parameters:
        rows: The finished runs.
        parameters: The names of the parameters in each row.
        objective: The objective's name, for the plot.
        planned: How many runs the sweep should have. The attribute `planned` exceeds the length after an interruption.
    """

    def __init__(self, rows: Iterable[dict[str, Any]], parameters: Sequence[str], objective: str, planned: int) -> None:
        super().__init__(rows)
        self.planned = planned
        self._parameters, self._objective = list(parameters), objective

    def summary(self) -> list[dict[str, Any]]:
        """Summarise the runs of each instance and setting.

        Returns:
            A dict for each, with the setting and `runs`, `best`, `mean`, `low`, `high` and `worst`. `low` to `high` is
            Student's 95% confidence interval of the mean value, and NaN for a single run.
        """
        names = "instance", "method", *self._parameters
        groups: dict[tuple[Any, ...], list[float]] = {}
        for row in self._labelled():
            groups.setdefault(tuple(row[name] for name in names), []).append(row["value"])
        summary = []
        for setting, values in groups.items():
            runs, mean = len(values), statistics.fmean(values)
            margin = float(margin_of_mean(values))
            figures = {"runs": runs, "best": min(values), "mean": mean, "low": mean - margin, "high": mean + margin}
            summary.append(dict(zip(names, setting, strict=True)) | figures | {"worst": max(values)})
        return summary

    def save(self, path: str | os.PathLike[str], *, bom: bool = False) -> None:
        """Write the rows as .csv, or draw the means as .png or .svg. Of several processes, only the first writes.

        Parameters:
            path: The file to write or replace. Its extension chooses the format.
            bom: For a .csv file, begin with a byte-order mark, by which Excel on Windows knows that it is UTF-8.

        Raises:
            InputError: If the extension is unknown, the file cannot be written, or there is no run to draw.
        """
        extension = extension_of(path, EXTENSIONS)
        require_csv_for_bom(path, bom)
        if cluster.rank():
            return
        if extension == ".csv":
            write_table(path, ["instance", "method", *self._parameters, "seed", *OUTCOMES], self._labelled(), bom)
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
        """Return the rows, with a numbered label in place of each parameter schedule or optimiser."""
        labels: dict[int, str] = {}

        def label(value: Any) -> Any:
            kind = label_of(value)
            return labels.setdefault(id(value), f"{kind} {len(labels) + 1}") if kind else value

        return [{name: label(value) for name, value in row.items()} for row in self]


def _text(value: Any) -> str:
    return ("-" if math.isnan(value) else f"{value:.6g}") if isinstance(value, float) else str(value)
