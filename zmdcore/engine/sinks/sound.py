"""Play one signal. It has a thread of its own and drops what it cannot keep up with, so detection never waits."""

from __future__ import annotations

import math
import queue
import threading
from collections.abc import Callable
from contextlib import closing, suppress

import numpy as np

from zmdcore.engine.sinks.base import Sink
from zmdcore.model.config import Listening
from zmdcore.model.errors import ZmdError
from zmdcore.model.records import Configured, Record, Samples
from zmdcore.model.stream import StreamInfo
from zmdcore.sources.radios.child import ChildLink, ask_child
from zmdcore.sources.radios.live import POLL_S
from zmdcore.sources.radios.sound import name_speaker, play

_WAITING_BLOCKS = 32


class SoundSink(Sink[tuple[float | None, str]]):
    """The sink that plays what the user listens to. Its snapshot is that signal's level, and any failure."""

    def __init__(self) -> None:
        self._player: _Player | None = None

    def accept(self, records: list[Record]) -> list[Record]:
        for record in records:
            if isinstance(record, Samples) and self._player:
                self._player.add(record.samples, record.info)
            elif isinstance(record, Configured) and (listening := record.config.listening):
                self._player = self._player or _Player(listening)
                self._player.listening = listening
            elif isinstance(record, Configured):
                self.close()
        return records

    def snapshot(self) -> tuple[float | None, str]:
        return (self._player.level_dbfs, str(self._player.failure or "")) if self._player else (None, "")

    def close(self) -> None:
        if self._player:
            self._player.close()
        self._player = None


class _Player:
    """The thread that demodulates and plays. Set `listening` at any time. `failure` says why it has ended."""

    def __init__(self, listening: Listening) -> None:
        self.listening, self.level_dbfs = listening, -math.inf
        self.failure: ZmdError | None = None
        self._blocks: queue.Queue[tuple[np.ndarray, StreamInfo]] = queue.Queue(_WAITING_BLOCKS)
        self._closing = threading.Event()
        threading.Thread(target=self._run, name="zmd-listen", daemon=True).start()

    def add(self, samples: np.ndarray, info: StreamInfo) -> None:
        with suppress(queue.Full):
            self._blocks.put_nowait((samples, info))

    def _run(self) -> None:
        from zmdcore.listen.demodulator import AUDIO_RATE_HZ, Demodulator  # scipy.signal is slow to import

        tuned, demodulator = None, None
        with closing(ChildLink("the sound output", play, AUDIO_RATE_HZ)) as speaker:
            while not self._closing.is_set() and not (failure := speaker.failure()):
                try:
                    samples, info = self._blocks.get(timeout=POLL_S)
                except queue.Empty:
                    continue
                listening = self.listening
                if not info.span[0] <= listening.center_hz <= info.span[1]:
                    continue
                wanted = listening.mode, listening.center_hz - info.center_hz, info.sample_rate_hz
                if demodulator is None or wanted != tuned:
                    tuned, demodulator = wanted, Demodulator(*wanted)
                sound, self.level_dbfs = demodulator.feed(samples)
                if len(sound):
                    speaker.send(sound * np.float32(listening.volume * (self.level_dbfs >= listening.squelch_dbfs)))
            self.failure = None if self._closing.is_set() else failure

    def close(self) -> None:
        self._closing.set()


def why_no_sound(waiting: Callable[[], None]) -> str:
    """Empty if there is a sound output."""
    try:
        ask_child("a sound output", name_speaker, 10.0, waiting)
    except ZmdError as error:
        return str(error)
    return ""
