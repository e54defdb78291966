"""All that the user has asked for, as one frozen value. The engine owns it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from zmdcore.model.floor import StoredFloor
from zmdcore.model.graph import SensingGraph
from zmdcore.model.stream import SourceOptions

Span = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The fields of `Settings` that the user set. Those left at None are picked to suit the source."""

    channels: int | None = None
    branches: int | None = None
    bins: int | None = None
    looks: int | None = None
    taper: str | None = None
    span: Span | None = None
    graph: str | None = None
    channel_degree: int | None = None
    branch_degree: int | None = None
    occupancy: float | None = None
    snr_db: float | None = None
    target_pwzd: float | None = None
    max_miss: float | None = None
    threshold: float | None = None
    hold_frames: int | None = None
    guard_channels: int | None = None
    seed: int | None = None
    wiring: SensingGraph | None = None
    branch_thresholds: tuple[float, ...] | None = None
    floor_error: float | None = None
    latency_looks: float | None = None
    fading: bool | None = None
    leakage_db: float | None = None
    gain_error_db: float | None = None
    phase_error_deg: float | None = None
    converter_bits: int | None = None
    converter_dbfs: float | None = None

    def given(self) -> dict[str, Any]:
        """Keywords for `Settings`."""
        return {name: value for name, value in vars(self).items() if value is not None}


class Raster(NamedTuple):
    """A band's real channels: their spacing, and the centre of any one of them."""

    step_hz: float
    center_hz: float = 0.0


@dataclass(frozen=True)
class Wishes:
    """What the user wants to be told. None of it changes a verdict."""

    need_hz: float | None = None
    recent_s: float | None = None  # rank by the last so many seconds only
    watches: tuple[Span, ...] = ()
    follow: bool = False  # publish the best holes once a second


@dataclass(frozen=True)
class Playback:
    """How a recording or a scene is played to someone who watches it."""

    speed: float = 1.0
    loop: bool = False
    row_frames: int = 1  # how many times slower than usual the waterfall runs


MODES = {"nfm": "Narrow FM", "wfm": "Wide FM", "am": "AM", "usb": "USB", "lsb": "LSB"}


@dataclass(frozen=True)
class Listening:
    center_hz: float
    mode: str = "nfm"
    volume: float = 0.5
    squelch_dbfs: float = -math.inf


@dataclass(frozen=True, kw_only=True)
class Config:
    source: str = "synthetic"
    options: SourceOptions = field(default_factory=SourceOptions)
    choices: Choices = Choices()
    raster: Raster | None = None
    floor: StoredFloor | None = None
    scene_occupancy: float | None = None
    scene_snr_db: float | None = None
    frames: int | None = None  # after which to stop
    duration_s: float | None = None
    passes: int | None = None  # of a sweep
    look_aside: bool = True
    audit: bool = True
    score: bool = True
    survey: bool = True  # whether evidence is kept, as advice and logs need
    summary_interval_s: float | None = None
    wishes: Wishes = Wishes()
    playback: Playback = Playback()
    listening: Listening | None = None
