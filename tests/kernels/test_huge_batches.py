"""Batches past 2**31 cells. They are only traced, or computed on the fly, so they take no memory."""

import jax
import numpy as np
import pytest
from jax import lax
from jax.extend.core import jaxprs_in_params
from shops import awkward_shop

import jaxshop
from jaxshop.engine.parameters import ranges_of
from jaxshop.kernels.decode.encodings import ENCODINGS
from jaxshop.kernels.lanes import take
from jaxshop.methods.catalogue import METHODS

# With 36 operations, this many rows have between 2**31 and 2**32 cells.
ROWS = 80_000_000


def longest_indexed_axis(jaxpr):
    """Return the longest axis that any step of a program indexes, sorts or counts along."""
    longest = 0
    for step in jaxpr.eqns:
        if step.primitive.name.startswith(("gather", "scatter", "dynamic", "sort", "arg", "iota", "top_k", "cum")):
            longest = max([longest, *(size for one in (*step.invars, *step.outvars) for size in one.aval.shape)])
        longest = max([longest, *map(longest_indexed_axis, jaxprs_in_params(step.params))])
    return longest


@pytest.mark.parametrize("rows", [2**22 - 1, 2**22, 2**22 + 1, 2**23 - 1, 2**23 + 1])
def test_take_reads_the_right_cell_on_both_sides_of_31_and_32_bits(rows):
    def read(row, column):
        return take(
            sum(lax.broadcasted_iota(np.uint32, (rows, 512), axis) << 23 * axis for axis in (0, 1)), row, column
        )

    row, column = np.int32([0, rows // 2, rows - 1]), np.int32([1, 2, 511])
    compiled = jax.jit(read).lower(row, column).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 2**20
    assert compiled(row, column).tolist() == ((row + (column.astype(np.int64) << 23)) % 2**32).tolist()


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_no_decoder_indexes_an_axis_past_31_bits(encoding):
    evaluate = jaxshop.evaluator("ft06", encoding, "flowtime")
    genomes = jax.ShapeDtypeStruct((ROWS, *evaluate.shape), np.int16)
    assert ROWS <= longest_indexed_axis(jax.make_jaxpr(evaluate.timetables)(genomes).jaxpr) < 2**31


@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if method.arrays is not None])
def test_no_method_indexes_an_axis_past_31_bits(method, monkeypatch):
    monkeypatch.setattr("jaxshop.kernels.backend.free_memory", lambda: 2**60)
    rows = min(ROWS, ranges_of(METHODS[method].params)["population"].high)
    stepper = jaxshop.stepper("ft06" if rows == ROWS else "ta51", method, population=rows)  # ta51 has 750 operations
    program = jax.make_jaxpr(lambda seed: stepper.step(stepper.init(seed)))(np.uint32(0))
    assert rows <= longest_indexed_axis(program.jaxpr) < 2**31


def test_more_rows_than_an_index_holds_are_refused(monkeypatch):
    evaluate = jaxshop.evaluator([awkward_shop("classic", 0)] * 4)
    with pytest.raises(jaxshop.InputError, match="not 2,147,483,648; split the batch"):
        jax.eval_shape(evaluate, jax.ShapeDtypeStruct((2**29, *evaluate.shape), np.int16))
    monkeypatch.setattr("jaxshop.kernels.backend.free_memory", lambda: 2**60)
    with pytest.raises(jaxshop.InputError, match="at most 1,073,741,823"):
        jaxshop.stepper("ft06", "gagt", population=2**30)
