"""The contract between the engine and a consumer of its records."""

from __future__ import annotations

from abc import abstractmethod
from typing import Protocol, TypeVar

from zmdcore.model.records import Record

SnapshotT = TypeVar("SnapshotT", covariant=True)


class Sink(Protocol[SnapshotT]):
    """A consumer of records. The engine's thread hands each batch from one sink to the next."""

    @abstractmethod
    def accept(self, records: list[Record]) -> list[Record]:
        """Take a batch. Returns it, with any records of the sink's own put in for those who come after it."""

    @abstractmethod
    def snapshot(self) -> SnapshotT:
        """What it has gathered, as a value that any thread may keep."""

    def close(self) -> None:
        """Let go of files and threads, if it holds any."""
        return
