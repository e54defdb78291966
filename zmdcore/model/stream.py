"""What is said and known about a stream of samples."""

from __future__ import annotations

from dataclasses import dataclass

from zmdcore.model.band import full_span
from zmdcore.model.errors import InputError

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
    simulated: bool = False  # a scene, or a recording of one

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
