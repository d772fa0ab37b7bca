"""The host loop. It knows no method by name."""

import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from jaxshop.engine import cluster
from jaxshop.engine.history import Progress
from jaxshop.engine.problem import Arrays, Chunk, Problem
from jaxshop.engine.record import Record
from jaxshop.kernels import backend

# How long past the time limit a running chunk is still waited for.
GRACE_SECONDS = 0.25
# How often a callback hears of a new best in the middle of a long generation.
INTERIM_SECONDS = 1.0
# Why a search ends. Where processes disagree, the first of theirs counts.
ENDINGS = ("optimal", "target", "generations", "patience", "finished", "time", "callback", "interrupted", None)

Callback = Callable[[Progress], Any]


class Saver(NamedTuple):
    save: Callable[[Arrays], None]
    seconds: float  # between checkpoints


def run(
    problem: Problem, search: Generator[Chunk, None, None], callback: Callback | None, saver: Saver | None = None
) -> tuple[Record, str]:
    """Advance `search` until a limit is met, the callback returns True or the user presses Ctrl-C.

    The search runs on a worker thread, because neither a compilation nor a running kernel can be interrupted.
    A chunk that is cut off finishes in the background, and only its incumbent counts. With checkpoints or other
    processes, a first signal waits for the chunk instead.
    """
    limits, record = problem.limits, Record(problem)
    worker = ThreadPoolExecutor(1, "jaxshop-search")
    with problem.numbers():
        advance = backend.in_callers_context(lambda: next(search, None))
    status, saved = None, time.monotonic()
    listener = _Listener(callback, record)
    try:
        with stop_requests(saver is not None or cluster.size() > 1, limits.stop_requested), cluster.watched():
            while status is None:
                future = worker.submit(advance)
                if not _arrives(future, problem, listener.tell_of_incumbent):
                    status = "time"
                elif (chunk := future.result()) is None:
                    status = "finished"
                else:
                    record.add(chunk)
                    status = limits.reason_to_stop(record.value, problem.lower_bound, record.generation, record.stale)
                    if listener.tell_of_chunk():
                        status = status or "callback"
                    status = status or ("interrupted" if limits.stop_requested.is_set() else None)
                    can_wait = saver is None or time.monotonic() - saved < saver.seconds
                    ending, can_wait = cluster.least([ENDINGS.index(status), can_wait])
                    status = ENDINGS[ending]
                    if saver is not None and (status or not can_wait):
                        saver.save({**chunk.snapshot(), **record.snapshot()})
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


@contextmanager
def stop_requests(wanted: bool, asked: threading.Event) -> Iterator[None]:
    """Let the first Ctrl-C or SIGTERM set the event `asked`. A second one raises KeyboardInterrupt."""

    def note(*_: Any) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    before = {}
    with suppress(ValueError):  # Only the main thread may handle signals.
        before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM) if wanted}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _arrives(future: Future[Any], problem: Problem, meanwhile: Callable[[], None]) -> bool:
    # In short waits, because some systems deliver Ctrl-C only between them.
    while not wait([future], timeout=0.05).done:
        if problem.limits.seconds_left() < -GRACE_SECONDS and cluster.size() == 1:
            return False
        meanwhile()
    return True
