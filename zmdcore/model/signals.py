"""What was heard: transmissions, and the signals that they belong to. None of it feeds a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np


class SignalKind(StrEnum):
    """What a signal is taken for. The values are public: they stand in logs and in JSON."""

    SENDER = "sender"
    HOPPER = "hopper"  # many short transmissions that are alike, at different places
    WIDE = "wide"  # it lifts the whole span: a wide signal, impulse noise or a change of gain
    SPLATTER = "splatter"  # what a signal that clips the converter spreads over the band
    DC_SPIKE = "dc-spike"
    SPUR = "spur"  # the user says that their own radio makes it


class Burst(NamedTuple):
    """Power over the floor at one place, within one short block of frames or one pass of a sweep."""

    center_hz: float
    width_hz: float  # that holds nine tenths of its power, over nine tenths
    level_db: float  # over the floor
    start_s: float
    end_s: float
    on_s: float
    in_skirt: bool = False  # whether it lies at the foot of a far stronger one
    kind: SignalKind = SignalKind.SENDER  # DC_SPIKE here only says that it is narrow, and lies at the tuning's centre


@dataclass(frozen=True, eq=False, kw_only=True)
class Activity:
    """What rose over the floor in a block of frames, which ends at `end_s`.

    `active` and `smeared` count frames for the channels from number `first` on: those with power of their own, and
    those lifted only by splatter or together with the whole span. Bursts less than `pause_s` apart are one transmission.
    """

    end_s: float
    first: int
    active: np.ndarray
    smeared: np.ndarray
    bursts: Sequence[Burst] = ()
    pause_s: float = 0.0
    is_sampled: bool = False  # whether only a part of the time was heard, as in a sweep


@dataclass(frozen=True, kw_only=True)
class Signal:
    """All the transmissions that were heard at one place with about one width. Times are on the session's clock."""

    id: int
    kind: SignalKind = SignalKind.SENDER
    center_hz: float
    width_hz: float
    level_db: float  # over the floor, at its strongest
    first_s: float
    last_s: float
    last_start_s: float  # of its latest transmission
    count: int
    on_s: float
    duty: float = 0.0  # the share of the observed time in which it was on
    period_s: float | None = None
    is_lower_bound: bool = False  # whether transmissions may have gone uncounted
    utc_zero: datetime | None = None  # the time at which the session's clock read 0
    name: str = ""

    @property
    def span(self) -> tuple[float, float]:
        return self.center_hz - self.width_hz / 2, self.center_hz + self.width_hz / 2

    def utc_at(self, time_s: float) -> datetime | None:
        return self.utc_zero + timedelta(seconds=time_s) if self.utc_zero else None


@dataclass(frozen=True)
class Transmissions:
    """The signals that were on in the block that ends at `end_s`, each with its latest transmission so far."""

    end_s: float
    pause_s: float
    signals: Sequence[Signal]


class SignalLabel(NamedTuple):
    """What the user says about the signal at a place."""

    center_hz: float
    width_hz: float
    name: str = ""
    is_spur: bool = False

    def fits(self, signal: Signal) -> bool:
        narrower, wider = sorted((self.width_hz, signal.width_hz))
        return abs(self.center_hz - signal.center_hz) <= wider / 2 and wider <= LIKE_WIDTHS * narrower


LIKE_WIDTHS = 3.0  # the factor by which the widths of one signal's transmissions may differ
SAVING_LIMIT_BYTES = 10**9


@dataclass(frozen=True)
class Saving:
    """Where the samples of transmissions are saved, and those of which signals. Without `only`, those of all."""

    folder: Path
    only: tuple[SignalLabel, ...] = ()
    most_bytes: int = SAVING_LIMIT_BYTES
