"""How things stand, as a value that any thread may keep and read."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

import numpy as np

from zmdcore.audit.observations import Histograms
from zmdcore.audit.score import Figures
from zmdcore.engine.run import SweepProgress
from zmdcore.model.config import Config
from zmdcore.model.records import Frame, Segment
from zmdcore.model.stream import StreamInfo
from zmdcore.theory.receiver import Receiver


class State(Enum):
    NO_SOURCE = auto()
    RUNNING = auto()
    PAUSED = auto()
    ENDED = auto()


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    config: Config
    state: State = State.NO_SOURCE
    info: StreamInfo | None = None
    receiver: Receiver | None = None
    segment: Segment | None = None
    frame: Frame | None = None  # the latest, unless a gap or a new tuning has come since
    gap_cause: str = ""
    frames: int = 0
    samples: int = 0
    now_s: float = 0.0
    length_s: float | None = None  # of the whole run, if it has an end
    position: int | None = None  # the next sample of a recording
    traffic: tuple[float, float] | None = None  # a scene's occupancy and SNR
    sweep: SweepProgress | None = None
    floor: np.ndarray | None = None  # each channel's noise power, once it is known
    floor_is_stored: bool = False
    audit_warning: str = ""
    scored_against: str | None = None
    figures: Figures = field(default_factory=Figures)
    histograms: Histograms = field(default_factory=Histograms)
    strained: bool = False  # whether the machine can barely keep up, so that less should be drawn
    observing: float | None = None  # the share of the time, if it cannot
    heard_dbfs: float | None = None  # the level of what is being listened to
    sound_failure: str = ""
    log: Path | None = None  # that is being written
    recording: Path | None = None
    measuring: bool = False  # whether branch measurements are being exported
