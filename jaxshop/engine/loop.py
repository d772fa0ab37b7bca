"""The host loop. It knows no method by name."""

import time
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from jaxshop.engine import background
from jaxshop.engine.history import Progress
from jaxshop.engine.problem import Arrays, Chunk, Problem
from jaxshop.engine.record import Record
from jaxshop.engine.scaling import cluster
from jaxshop.engine.signals import stop_requested, stop_requests, while_waiting
from jaxshop.kernels import backend
from jaxshop.model.errors import InputError

# How long past the time limit a running chunk is still waited for.
GRACE_SECONDS = 0.25
# How often a callback hears of a new best in the middle of a long generation.
INTERIM_SECONDS = 1.0
# Why a search ends. Where processes disagree, the first of theirs counts.
ENDINGS = ("optimal", "target", "generations", "patience", "finished", "time", "callback", "interrupted", None)

Callback = Callable[[Progress], Any]


class Saver(NamedTuple):
    """How to save a checkpoint, and how often."""

    save: Callable[[Arrays], None]
    seconds: float  # between checkpoints


def run(
    problem: Problem, search: Generator[Chunk, None, None], callback: Callback | None, saver: Saver | None = None
) -> tuple[Record, str]:
    """Advance `search` until a limit is met, the callback returns True or a signal asks to stop.

    The search runs on a worker thread, because neither a compilation nor a running kernel can be interrupted.
    A chunk that is cut off finishes in the background, and only its incumbent counts. With checkpoints or other
    processes, a first signal waits for the chunk instead.
    """
    limits, record, search = problem.limits, Record(problem), background.in_turn(problem.limits, search)
    worker = ThreadPoolExecutor(1, "jaxshop-search")
    with problem.numbers():
        advance = backend.in_callers_context(lambda: next(search, None))
    # With no time at all the search is not begun, or it would go on compiling in the background for nothing.
    status = "time" if limits.seconds == 0 and saver is None and cluster.size() == 1 else None
    saved = time.monotonic()
    listener, finishes_chunk = _Listener(callback, record), saver is not None or cluster.size() > 1
    try:
        with stop_requests(finishes_chunk), cluster.watched():
            while status is None:
                future = worker.submit(advance)
                if status := _wait_for(future, problem, finishes_chunk, listener.tell_of_incumbent):
                    break
                if (chunk := future.result()) is None:
                    status = "finished"
                else:
                    record.add(chunk)
                    status = limits.reason_to_stop(
                        record.value_if_on_time, record.lower_bound, record.generation, record.stale
                    ) or ("patience" if chunk.has_settled else None)
                    if listener.tell_of_chunk():
                        status = status or "callback"
                    status = status or ("interrupted" if stop_requested() else None)
                    can_wait = saver is None or time.monotonic() - saved < saver.seconds
                    ending, can_wait = cluster.least([ENDINGS.index(status), can_wait])
                    status = ENDINGS[ending]
                    if saver is not None and (status or not can_wait):
                        _save_checkpoint(saver, chunk, record)
                        saved = time.monotonic()
    except KeyboardInterrupt:
        status = "interrupted"
    finally:
        limits.cancelled.set()
        worker.submit(search.close)
        worker.shutdown(wait=False)
    record.add_unfinished_generation()
    return record, status


class _Listener:
    """Calls the user's callback, until that asks to stop."""

    def __init__(self, callback: Callback | None, record: Record) -> None:
        self._callback, self._record = callback, record
        self._wants_to_stop, self._told = False, time.monotonic()

    def tell_of_chunk(self) -> bool:
        """Report the latest chunk, and return whether the callback has asked to stop."""
        if self._callback is not None and not self._wants_to_stop:
            self._wants_to_stop = bool(self._callback(self._record.progress()))
        self._told = time.monotonic()
        return self._wants_to_stop

    def tell_of_incumbent(self) -> None:
        """Report a new best of the running generation, but only in a run whose answer may depend on timing."""
        limits = self._record.problem.limits
        if self._callback is None or self._wants_to_stop or not limits.is_by_clock:
            return
        if time.monotonic() - self._told >= INTERIM_SECONDS and self._record.take_incumbent():
            self._wants_to_stop = bool(self._callback(self._record.progress()._replace(seconds=limits.elapsed())))
            self._told = time.monotonic()
            if self._wants_to_stop:
                limits.stop_requested.set()


def _wait_for(future: Future[Any], problem: Problem, finishes_chunk: bool, meanwhile: Callable[[], None]) -> str | None:
    """Wait for a chunk. Return None once it is ready, or else the reason to stop without it."""
    for _ in while_waiting([future]):
        if stop_requested():
            problem.limits.stop_requested.set()
            if not finishes_chunk:
                return "interrupted"
        if problem.limits.seconds_left() < -GRACE_SECONDS and cluster.size() == 1:
            return "time"
        meanwhile()
    return None


def _save_checkpoint(saver: Saver, chunk: Chunk, record: Record) -> None:
    """Save the search. A failure, such as a full disk, gives a warning and a note but does not cost the result."""
    try:
        saver.save({**chunk.snapshot(), **record.snapshot()})
    except InputError as error:
        if (note := f"a checkpoint was not saved: {error}") not in record.notes:
            record.notes.append(note)
            warnings.warn(note, RuntimeWarning, stacklevel=2)
