"""Turn Ctrl-C and its relatives into a request to stop, which a search answers with its best result so far."""

import queue
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

# Ctrl-C; `kill`, containers and batch systems; a closed terminal; and Ctrl-Break on Windows.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
# `timeout` and some launchers deliver one signal twice. Signals within this many seconds of the first count as one.
ECHO_SECONDS = 1.0


class _Requests:
    is_listening = False
    first: float | None = None  # when the first signal came


def stop_requested() -> bool:
    """Return whether a signal has come inside the current `stop_requests`. Any thread may ask."""
    return _Requests.first is not None


@contextmanager
def stop_requests(wanted: bool = True) -> Iterator[None]:
    """Inside, the first signal only makes `stop_requested` true. A later one raises KeyboardInterrupt.

    The outermost use owns the handlers and restores the earlier ones. Off the main thread, where Python allows no
    handlers, this does nothing.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and callable(handler := signal.getsignal(signal.SIGINT)):
        # Set it again: CP-SAT, for one, leaves Ctrl-C set to kill the process, and Python does not notice.
        signal.signal(signal.SIGINT, handler)
    if not wanted or _Requests.is_listening or not is_main:
        yield
        return
    # `nohup` ignores SIGHUP so that the run outlives its terminal.
    numbers = [one for one in STOP_SIGNALS if one.name != "SIGHUP" or signal.getsignal(one) != signal.SIG_IGN]
    before = {number: signal.signal(number, _note) for number in numbers}
    _Requests.is_listening = True
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, signal.SIG_DFL if earlier is None else earlier)
        _Requests.is_listening, _Requests.first = False, None


def _note(*_: Any) -> None:
    if _Requests.first is None:
        _Requests.first = time.monotonic()
    elif time.monotonic() - _Requests.first > ECHO_SECONDS:
        raise KeyboardInterrupt


def while_waiting(futures: Sequence[Future[Any]]) -> Iterator[None]:
    """Yield every 50 ms until all `futures` are done. Some systems deliver Ctrl-C only between such short waits.

    `concurrent.futures.wait` would do, but a KeyboardInterrupt at the wrong moment leaves its lock broken.
    """
    done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    left = len(futures)
    while left:
        try:
            done.get(timeout=0.05)
        except queue.Empty:
            yield
        else:
            left -= 1
