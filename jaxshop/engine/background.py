"""Bound the work that calls leave behind, so that a program that calls in a loop stays flat in memory.

Neither a compilation nor a running kernel can be interrupted, so a call that ends early leaves them to finish on their
threads. Later calls do not add to that: they wait for their turn, and give up when they end themselves.
"""

import threading
from collections.abc import Callable, Generator, Hashable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from jaxshop.engine.limits import Limits
from jaxshop.engine.problem import Chunk
from jaxshop.kernels import backend

# One search may be left compiling and another running. A third would only take memory and cores from those.
MOST_SEARCHES_LEFT = 2
# Each takes about 10 MB. Runs without a time limit do not count, so that a study of many shops compiles each size once.
MOST_PROGRAMS = 24

_changed = threading.Condition()  # guards the three below
_searches: list[threading.Event] = []  # the `cancelled` of each search that has begun and is not yet closed
_compiling: dict[Hashable, threading.Event] = {}  # by program: the `cancelled` of the call that compiles it
_compiled: dict[Hashable, bool] = {}  # by program: whether it counts towards `MOST_PROGRAMS`


def in_turn(limits: Limits, search: Generator[Chunk, None, None]) -> Generator[Chunk, None, None]:
    """Yield the search's chunks, once few enough searches of calls that have ended are still at work."""
    with _changed:
        _wait_until(lambda: sum(ended.is_set() for ended in _searches) < MOST_SEARCHES_LEFT, limits)
        _searches.append(limits.cancelled)
    try:
        yield from search
    finally:
        with _changed:
            _searches.remove(limits.cancelled)
            _changed.notify_all()


@contextmanager
def turn_to_compile(limits: Limits, *program: Any, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Guard a block that compiles a program on its first use.

    The block begins at once if the program is compiled. Otherwise it waits while another thread compiles the same
    program, or any program for a call that has ended.

    Parameters:
        limits: Those of the call that needs the program.
        program: The function, and the arguments whose shapes and types fix the program.
        on_wait: Called if the block has to wait.

    Raises:
        CancelledError: If the call ends before the block begins.
    """
    key = backend.program_key(program)

    def may_begin() -> bool:
        return key in _compiled or not (key in _compiling or any(ended.is_set() for ended in _compiling.values()))

    with _changed:
        if not may_begin():
            on_wait()
        _wait_until(may_begin, limits)
        if is_new := key not in _compiled:
            if limits.seconds is not None and sum(_compiled.values()) >= MOST_PROGRAMS and not _compiling:
                _compiled.clear()
                backend.drop_own_programs()
            _compiling[key] = limits.cancelled
    if not is_new:
        yield
        return
    try:
        yield
        with _changed:
            _compiled[key] = limits.seconds is not None
    finally:
        backend.release_free_memory()
        with _changed:
            del _compiling[key]
            _changed.notify_all()


def _wait_until(is_ready: Callable[[], bool], limits: Limits) -> None:
    """Wait, with `_changed` held, until `is_ready()`. Raise `CancelledError` if the call has ended."""
    while not limits.cancelled.is_set():
        if is_ready():
            return
        _changed.wait(timeout=0.02)  # The end of a call does not notify.
    raise CancelledError
