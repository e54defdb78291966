"""Branch measurements: all that the detector is ever told."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zmdcore.model.band import Band, Probes
from zmdcore.model.graph import SensingGraph

MEASUREMENTS_FORMAT, MEASUREMENTS_VERSION = "zmd-measurements", 2  # a file without glances is still written as 1


class Measured(NamedTuple):
    """Each branch's mean power in one frame, shape (M,)."""

    powers: np.ndarray
    early: np.ndarray  # over the windows that are complete in time to wire the next frame


class FloorOrigin(NamedTuple):
    """What a floor knew before its first frame.

    A floor that is stored, or learnt with `trust`, is taken as pure noise: its shape is kept and it never rises far.
    """

    patience: int  # the frames for which an even, unexplained rise must last to pass for a change of gain
    stored: np.ndarray | None = None  # each channel's noise power
    trust: bool = False
    probes: Probes | None = None  # where it may measure outside the span
    bound: np.ndarray | None = None  # the floor that other tunings have shown


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurements:
    """A run of F frames, from this program or from a board."""

    band: Band
    start_s: np.ndarray  # (F,)
    powers: np.ndarray  # (F, M)
    early: np.ndarray
    graph_of: Callable[[int], SensingGraph]  # by frame
    amplitudes_of: Callable[[int], np.ndarray | float]  # of that graph's edges
    is_fixed: bool  # whether all frames have one graph
    looks: int  # independent ones in a power
    gains: np.ndarray | None = None  # (L,): mixer amplitudes that are wired for good
    noise: np.ndarray | None = None  # (M,): each branch's power with the antenna off
    origin: FloorOrigin | None = None  # if it is from this program
    is_glance: np.ndarray | None = None  # (F, M): the rows that were measured for only a part of their frame
    truth: np.ndarray | None = None  # (F, L): the share of each frame for which each channel was on
