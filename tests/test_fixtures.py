"""The fixtures on which other tests' assertions rest."""

import jax
import numpy as np
import pytest
from optional_libraries import require_program


def test_a_program_counts_as_compiled_even_if_the_cache_has_it(compilations):
    for _ in range(2):
        program = jax.jit(lambda number: 3 * number + 1)
        assert program(np.int32(1)).item() == program(np.int32(1)).item() == 4
    assert len(compilations) == 2


@pytest.mark.parametrize(("setting", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_an_absent_program_skips_except_in_ci(setting, outcome, monkeypatch):
    monkeypatch.setenv("CI", setting)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="absent-program is not") as raised:
        require_program("absent-program")
    assert raised.type is outcome
