"""Frequencies that can be used together."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from zmdcore.model.errors import InputError

LOCAL_RULES = "Local rules decide which frequencies you may use. A clear frequency is no licence to transmit."


class Distances(NamedTuple):
    """The least distances of a frequency from other transmitters and from their third-order products."""

    carrier_hz: float
    two_tone_hz: float  # 2a − b
    three_tone_hz: float  # a + b − c


PROFILES = {
    "analogue": Distances(350e3, 100e3, 50e3),
    "digital": Distances(350e3, 75e3, 25e3),
    "in-ear": Distances(600e3, 200e3, 100e3),
}
MOST_FREQUENCIES = 200


@dataclass(frozen=True)
class PlanRequest:
    """So many frequencies for one kind of equipment."""

    count: int
    need_hz: float = 200e3
    distances: Distances = PROFILES["analogue"]
    step_hz: float = 25e3
    span: tuple[float, float] | None = None  # the equipment's range
    keep_hz: tuple[float, ...] = ()  # frequencies that are in use, and stay
    spares: int = 2
    recent_s: float | None = None

    def __post_init__(self) -> None:
        if not (1 <= self.count <= MOST_FREQUENCIES and 0 <= self.spares <= MOST_FREQUENCIES >= len(self.keep_hz)):
            raise InputError(f"Ask for 1 to {MOST_FREQUENCIES} frequencies, with no more spare or kept ones than that.")


@dataclass(frozen=True)
class Conflict:
    """Something that is wrong with the frequencies of these channels. The first is the one that suffers."""

    names: tuple[str, ...]
    reason: str


@dataclass(frozen=True)
class FrequencyPlan:
    """Frequencies that can all be on the air at once, but for the `conflicts`. `reason` says why it falls short."""

    frequencies_hz: tuple[float, ...]
    spares_hz: tuple[float, ...]
    kept_hz: tuple[float, ...]
    need_hz: float
    distances: Distances
    reason: str = ""
    conflicts: tuple[Conflict, ...] = ()

    def roles(self) -> list[tuple[float, str]]:
        groups = (self.frequencies_hz, "use"), (self.spares_hz, "spare"), (self.kept_hz, "kept")
        return [(hz, role) for group, role in groups for hz in group]

    def span_of(self, frequency_hz: float) -> tuple[float, float]:
        return frequency_hz - self.need_hz / 2, frequency_hz + self.need_hz / 2
