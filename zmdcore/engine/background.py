"""An engine on threads of its own, for a client that must never wait."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from zmdcore.engine.engine import Engine
from zmdcore.engine.snapshot import Snapshot
from zmdcore.model.config import Config
from zmdcore.model.records import Event

T = TypeVar("T")
_MOST_EVENTS = 100
_CLOSING_S = 1.0


class Background:
    """Commands run one after the other in the order given, so each builds on what the one before has left."""

    def __init__(self, config: Config) -> None:
        self._engine = Engine(config, watched=True)
        self.history = self._engine.history
        self.events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._commands = ThreadPoolExecutor(1, "zmd-commands")
        self._loop = threading.Thread(target=self._run, name="zmd-engine", daemon=True)
        self._loop.start()

    def _run(self) -> None:
        for records in self._engine.run():
            self.events += [record for record in records if isinstance(record, Event)]

    @property
    def snapshot(self) -> Snapshot:
        return self._engine.snapshot

    def submit(self, command: Callable[[Engine], T]) -> Future[T]:
        return self._commands.submit(command, self._engine)

    def close(self) -> None:
        """Logs and recordings are whole when this returns. A command that is under way is not waited for long."""
        self._commands.shutdown(wait=False, cancel_futures=True)
        self._engine.close()
        for thread in threading.enumerate():
            if thread is self._loop or thread.name.startswith("zmd-commands"):
                thread.join(_CLOSING_S)
