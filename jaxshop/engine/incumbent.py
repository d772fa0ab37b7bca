"""The best schedule that a search's threads have found, which the host loop can read in the middle of a generation."""

import threading
from collections.abc import Callable
from typing import Any

from jaxshop.model.schedule import Plan


class Incumbent:
    """Holds the lowest score offered so far, with a function that builds its plan. Any thread may offer and read."""

    def __init__(self) -> None:
        self.best: tuple[Any, Callable[[], Plan]] | None = None
        self._lock = threading.Lock()

    def offer(self, score: Any, plan: Callable[[], Plan]) -> None:
        """Keep the schedule if its score is the lowest so far."""
        with self._lock:
            if self.best is None or score < self.best[0]:
                self.best = score, plan
