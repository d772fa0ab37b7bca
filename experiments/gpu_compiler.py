"""Compile a program for an NVIDIA A100 without having one, and count what it would do. Nothing is run."""

import math
import re
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

import jax

from jaxshop.model.errors import InputError

A100 = """
platform_name: "CUDA"
device_description_str: "A100 80GB"
dnn_version_info { major: 9 minor: 10 }
gpu_device_info {
  cuda_compute_capability { major: 8 minor: 0 }
  core_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  registers_per_block_limit: 65536  registers_per_core_limit: 65536
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 166912  shared_memory_per_core: 167936
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
  l2_cache_size: 41943040  memory_bandwidth: 2039000000000  device_memory_size: 79050250240
}
"""
LAUNCHED = {"fusion", "copy", "sort", "custom-call", "scatter"}

_COMPUTATION = re.compile(r"^(ENTRY )?%?([\w.\-]+) \(.*?\{\n(.*?)^\}", re.MULTILINE | re.DOTALL)
_INSTRUCTION = re.compile(r"^\s*(ROOT )?%?([\w.\-]+) = (.*?) ([a-z][\w\-]*)\((.*)", re.MULTILINE)
_CALLED = re.compile(r"(?:body|to_apply|calls|true_computation|false_computation)=%?([\w.\-]+)|computations=\{(.*?)\}")


class Counts(NamedTuple):
    """What one call of a program does. A loop of unknown length counts as one turn, and a branch as its costliest."""

    launches: int = 0
    written: int = 0  # bytes; an update in place counts with the size of the update
    open_loops: int = 0  # how often a loop of unknown length begins; each of its turns waits for the host
    peak: int = 0  # bytes of arguments, results and temporaries


def is_installed() -> bool:
    """Return whether XLA's GPU compiler is there."""
    return find_spec("jax_cuda13_plugin") is not None


def compiled_for_gpu(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return `function`, compiled for arrays with the shapes and types of `arguments`."""
    on_gpu = jax.sharding.make_single_device_sharding(_gpu())
    shapes = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=on_gpu), arguments)
    return jax.jit(function).lower(*shapes).compile()


def counts_of(function: Callable[..., Any], *arguments: Any) -> Counts:
    """Return the counts of `function` on an A100."""
    program = compiled_for_gpu(function, *arguments)
    memory = program.memory_analysis()
    peak = memory.argument_size_in_bytes + memory.output_size_in_bytes + memory.temp_size_in_bytes
    return counts_in(program.as_text())._replace(peak=peak)


def counts_in(hlo: str) -> Counts:
    """Return the counts of an optimised program's text, without the peak."""
    found = _COMPUTATION.findall(hlo)
    instructions = {name: _INSTRUCTION.findall(body) for _, name, body in found}

    def written_by(shape: str, fused: list[tuple[str, ...]]) -> int:
        shapes = {name: shape for _, name, shape, *_ in fused}
        for is_root, _, _, kind, rest in fused:
            if is_root and kind in ("scatter", "dynamic-update-slice"):
                return _bytes(shapes[re.findall(r"%([\w.\-]+)", rest)[2 if kind == "scatter" else 1]])
        return _bytes(shape)

    @cache
    def count(computation: str) -> Counts:
        launches = written = open_loops = 0
        for _, _, shape, kind, rest in instructions[computation]:
            called = [name for one, many in _CALLED.findall(rest) for name in re.findall(r"[\w.\-]+", one or many)]
            if kind in LAUNCHED:
                launches += 1
                written += written_by(shape, instructions[called[0]] if kind == "fusion" else [])
            elif kind in ("while", "call", "async-start", "conditional") and called:
                known = re.search(r'"known_trip_count":\{"n":"(\d+)"', rest)
                turns, inner = int(known[1]) if known else 1, max(map(count, called))
                launches, written = launches + turns * inner.launches, written + turns * inner.written
                open_loops += turns * inner.open_loops + (kind == "while" and not known)
        return Counts(launches, written, open_loops)

    return count(next(name for is_entry, name, _ in found if is_entry))


def _bytes(shape: str) -> int:
    arrays = re.findall(r"[a-z]+(\d*)\[([\d,]*)\]", shape)
    return sum(int(bits or 8) // 8 * math.prod(int(n) for n in sizes.split(",") if n) for bits, sizes in arrays)


@cache
def _gpu() -> jax.Device:
    from jax.experimental import topologies

    if not is_installed():
        raise InputError("this needs XLA's GPU compiler: pip install '.[gpu-compiler]', with Python 3.12 or later")
    return topologies.get_topology_desc(platform="cuda", target_config=A100, topology="1x1x1").devices[0]
