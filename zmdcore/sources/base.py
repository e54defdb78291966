"""What every source is: a description of its stream, and a `read` that yields pieces of it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from types import MappingProxyType
from typing import Any

import numpy as np

from zmdcore.errors import InputError, MissingDetailError
from zmdcore.sensing.band import Band, full_span

GIVE_UP_S = 10.0


@dataclass(frozen=True)
class SourceOptions:
    """What the user says about a source. Each beats what the source says itself."""

    sample_rate_hz: float | None = None
    center_hz: float | None = None
    format: str | None = None
    iq: bool | None = None
    swap_iq: bool = False
    input_channel: int = 0
    gain_db: float | None = None  # None is the radio's automatic gain
    ppm: float = 0.0
    offset_hz: float = 0.0  # a converter's: the radio is tuned to the centre plus this
    give_up_s: float | None = GIVE_UP_S  # without samples; None keeps trying
    seed: int = 0
    scenes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        for label, value, limit in (
            ("gain in dB", self.gain_db, 200),
            ("correction in ppm", self.ppm, 1000),
            ("converter offset in Hz", self.offset_hz, 1e12),
        ):
            if value is not None and not abs(value) <= limit:
                raise InputError(f"The {label} must be from -{limit:g} to {limit:g}, not {value:g}.")
        if self.input_channel < 0:
            raise InputError("Input channels count from 0.")


@dataclass(frozen=True)
class StreamInfo:
    name: str
    sample_rate_hz: float
    center_hz: float
    is_complex: bool
    samples: int | None = None  # None for a stream without a known end

    def __post_init__(self) -> None:
        if not 1 <= self.sample_rate_hz <= 1e12:
            raise InputError(f"A sample rate of {self.sample_rate_hz:g} cannot be right. Give one like --rate 2.4M.")
        if not abs(self.center_hz) <= 1e15:
            raise InputError(f"A centre of {self.center_hz:g} Hz cannot be right. Give one like --center 433.92M.")

    @property
    def span(self) -> tuple[float, float]:
        return full_span(self.sample_rate_hz, self.center_hz, self.is_complex)

    @property
    def duration_s(self) -> float | None:
        return None if self.samples is None else self.samples / self.sample_rate_hz


@dataclass(frozen=True)
class Loss:
    """Samples that never came."""

    duration_s: float
    cause: str


@dataclass(frozen=True)
class Note:
    message: str


# Samples are complex64 or float32, with full scale at 1. A StreamInfo announces a retune.
Piece = np.ndarray | Loss | Note | StreamInfo


class Source(ABC):
    info: StreamInfo
    notes: Sequence[str] = ()  # what the user should know about how it was opened
    settings: Mapping[str, Any] = MappingProxyType({})  # that it was recorded with
    live = False  # whether it sets its own pace

    @abstractmethod
    def read(self, count: int) -> Piece | None:
        """The next piece, with at most `count` samples; None at the end. A live source may return no samples."""

    def close(self) -> None:  # noqa: B027 - most sources hold nothing
        """Let go of files, sockets and threads within a second. May be called twice."""


class Recording(Source):
    position = 0
    start_utc: datetime | None = None

    @abstractmethod
    def _samples(self, start: int, count: int) -> np.ndarray:
        """Up to `count` samples; fewer if the file ends early."""

    def read(self, count: int) -> Piece | None:
        count = min(count, (self.info.samples or 0) - self.position)
        if count <= 0:
            return None
        samples = self._samples(self.position, count)
        if not len(samples):
            self.position = self.info.samples or 0
            return Note(f"{self.info.name} is damaged or was cut short. It was played as far as it goes.")
        self.position += len(samples)
        return samples

    def seek(self, position: int) -> None:
        self.position = min(max(position, 0), self.info.samples or 0)

    def utc_at(self, position_s: float) -> datetime | None:
        return self.start_utc + timedelta(seconds=position_s) if self.start_utc else None


class Scene(Source):
    """A synthetic source, which knows the truth. `occupancy` and `snr_db` may be changed while it runs."""

    occupancy: float
    snr_db: float
    speed = 1.0  # the share of real time at which it is meant to be watched
    follows_settings = False  # whether its traffic is, by default, what the detector assumes

    @abstractmethod
    def align(self, band: Band) -> int:
        """Frames of `band` start with the next sample. Returns that sample's number."""

    @abstractmethod
    def truth(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """The channels that are free between two recent samples, and those busy for at least half of that time."""


def first_given(*choices: float | None) -> float | None:
    return next((float(choice) for choice in choices if choice is not None and not math.isnan(choice)), None)


def need_rate(name: str, *choices: float | None) -> float:
    """The first rate that is known. A rate is never guessed."""
    if (rate := first_given(*choices)) is None:
        raise MissingDetailError(f"The sample rate of {name} is not known. Give it, for example with --rate 2.4M.")
    return rate
