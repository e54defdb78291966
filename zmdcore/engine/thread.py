"""An engine on a thread of its own, for a client that must never wait."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from zmdcore.engine.engine import Engine
from zmdcore.model.config import Config
from zmdcore.model.events import Compiling, Event

T = TypeVar("T")
_CLOSING_S = 1.0


class EngineThread:
    """A watched engine with the thread that owns it. `on_event` is called from other threads."""

    def __init__(self, config: Config, on_event: Callable[[Event], object]) -> None:
        self.engine, self._on_event = Engine(config, True, lambda: on_event(Compiling(0.0))), on_event
        self._worker = ThreadPoolExecutor(1, "zmd-commands")
        self._thread = self.engine.commands.owner = threading.Thread(target=self._run, name="zmd-engine", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            for records in self.engine.run():
                for record in records:
                    if isinstance(record, Event):
                        self._on_event(record)
        finally:
            self.engine.commands.close()

    def submit(self, request: Callable[[Engine], T]) -> Future[T]:
        """Make a request of the engine from a worker thread, where its slow part holds up neither it nor the caller.

        Requests run in the order given, so each builds on what the one before has left.
        """
        return self._worker.submit(request, self.engine)

    def close(self) -> None:
        """Logs and recordings are whole when this returns. A request that is under way is not waited for long."""
        self._worker.shutdown(wait=False, cancel_futures=True)
        with suppress(CancelledError):
            self.engine.close()
        for thread in threading.enumerate():
            if thread is self._thread or thread.name.startswith("zmd-commands"):
                thread.join(_CLOSING_S)
