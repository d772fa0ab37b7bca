from pathlib import Path

from click.testing import CliRunner

import jaxshop
from experiments.replanning import main


def test_the_quick_mode_compares_this_code_with_itself():
    result = CliRunner().invoke(main, ["--quick", str(Path(jaxshop.__file__).parents[1])], catch_exceptions=False)
    rows = [line.split(" | ") for line in result.output.splitlines() if line.startswith("| 12 ")]
    assert len(rows) == 4 and all(row[3:5] == row[5:7] for row in rows)
