"""A place in the spectrum, with the evidence on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Hole:
    """`share` is the part of `observed_s` in which the whole range was called vacant at once.

    `clear_share` is the part of the time in which its worst channel had been vacant when it was last heard, so that a
    frame without a branch for it does not count against it.
    """

    low_hz: float
    high_hz: float
    share: float
    current_s: float
    longest_s: float
    observed_s: float
    center_hz: float
    clear_share: float
    level_db: float | None  # over the floor, between bursts
    reason: str  # why it ranks where it does, or why it is doubtful

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz


class Advice(NamedTuple):
    """Only `holes` are recommended. Both lists start with their best."""

    holes: Sequence[Hole] = ()
    doubtful: Sequence[Hole] = ()
    notes: Sequence[str] = ()
