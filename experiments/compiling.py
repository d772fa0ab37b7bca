"""Compile the yardsticks that are written in C."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxshop.model.errors import InputError


@contextmanager
def compiled(source: str | Path) -> Iterator[Path]:
    """Yield the program, optimised for this processor, in a temporary folder."""
    if (compiler := shutil.which("cc")) is None:
        raise InputError("the yardstick needs a C compiler named cc")
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / Path(source).stem
        subprocess.run([compiler, "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        yield program
