"""What the engine needs of a way to run a source: at one tuning, or in a sweep."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from zmdcore.detect.floor.across import FloorMap
from zmdcore.engine.strain import Strain
from zmdcore.model.config import Config, Span
from zmdcore.model.records import Record, Segment
from zmdcore.sources.base import Source
from zmdcore.theory.receiver import Receiver

PAUSED = "Monitoring was paused."


class SweepProgress(NamedTuple):
    number: int  # of the pass, from 0
    share: float  # of it that is done
    hop: Span
    left_s: float | None  # in this pass


class Run(ABC):
    """Call `step()` until `ended`. One thread drives it."""

    receiver: Receiver
    segment: Segment
    scored_against: str | None = None
    progress: SweepProgress | None = None

    def __init__(self, source: Source, config: Config, floors: FloorMap) -> None:
        self.source, self.info, self.config, self._floors = source, source.info, config, floors
        self.stored_floor = config.floor
        self.samples = self.frames = 0
        self.ended, self.strain = False, Strain()
        self._out: list[Record] = []

    @property
    @abstractmethod
    def now_s(self) -> float:
        """The time of the next sample."""

    @abstractmethod
    def samples_until(self, frames: int | None, duration_s: float | None) -> int | None:
        """How much more to read so as to stop after that many frames or seconds; None without a limit."""

    @abstractmethod
    def step(self, most_samples: int | None = None, discard: bool = False) -> list[Record]:
        """Read one piece, and return what became known. A live source returns within about a tenth of a second.

        With `discard` the samples become a gap: a live source cannot be paused.
        """

    @abstractmethod
    def announce(self) -> None:
        """Give out what is waiting, and begin a segment."""

    @abstractmethod
    def finish(self) -> list[Record]:
        """Stop reading, and decide the frames that are complete."""

    def take(self) -> list[Record]:
        """The records that are ready, such as those that a change of settings has left."""
        records, self._out = self._out, []
        return records

    def close(self) -> None:
        self.source.close()
