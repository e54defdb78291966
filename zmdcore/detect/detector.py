"""The stateful detector that an AIC drives, simulated or real."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from zmdcore.detect.decision import zmd
from zmdcore.detect.floor.noise_floor import FloorState, NoiseFloor
from zmdcore.detect.holdoff import HoldOff
from zmdcore.detect.wiring.schemes import Wired, Wiring, wiring_for
from zmdcore.model.errors import InputError
from zmdcore.model.graph import Forecast, SensingGraph, solo_graph
from zmdcore.model.settings import Settings
from zmdcore.model.status import CALIBRATING, IN_DOUBT, NO_DATA, OK
from zmdcore.theory.receiver import solve_receiver

_PATIENCE_FRAMES = 200  # about three seconds at usual frame rates, for a caller whose own rate is not known


@dataclass(frozen=True)
class Verdict:
    """One frame's outcome. `vacant` has shape (L,), and is all false unless `status` is "ok".

    `levels` and `thresholds` have one entry for each branch, in units of that branch's noise RMS.
    """

    status: str
    vacant: np.ndarray
    levels: np.ndarray | None = None
    thresholds: np.ndarray | None = None


class Detector:
    """Each frame: wire the branches as `next_graph()` says, with `gains` as each channel's mixer amplitude, and pass
    each branch's mean power to `decide()`.
    """

    def __init__(self, floor: NoiseFloor, wiring: Wiring, settings: Settings) -> None:
        self._floor, self._wiring = floor, wiring
        floor.snr = wiring.promise.snr
        self._hold_off = HoldOff(settings.channels, settings.hold_frames, settings.guard_channels)
        self._choice: Wired | None = None
        self._last_powers = b""

    @property
    def gains(self) -> np.ndarray:
        """Shape (L,). They level the noise, so that a quiet channel is not drowned by a noisy one in its branch."""
        return self._floor.gains

    def next_graph(self) -> SensingGraph:
        """The graph of the coming frame. It has at most M branches, and stays the same until `decide()`."""
        return self._choose().graph

    @property
    def forecast(self) -> Forecast | None:
        """The numbers of channels that the adaptive graph expects to be `free`, `found` and `wrong` in that frame."""
        return self._choose().forecast

    def _choose(self) -> Wired:
        if self._choice is None:
            if self._floor.state is not FloorState.TRACKING:
                self._choice = Wired(solo_graph(len(self.gains), self._floor.called), np.empty(0))
            else:
                self._choice = self._wiring.choose(self._floor.looks)
        return self._choice

    def decide(self, powers: np.ndarray | None) -> Verdict:
        """Take a frame's measurements, one for each branch of the graph, or None for a frame that was lost."""
        choice, floor = self._choose(), self._floor
        graph = choice.graph
        if powers is not None:
            powers = np.array(powers, float)
            if powers.shape != (graph.branches,):
                raise InputError(f"Give one power for each of the {graph.branches} branches, not shape {powers.shape}.")
        if powers is None or not self._is_data(graph, powers):
            return self._withhold(NO_DATA)
        self._choice, self._last_powers = None, powers.tobytes()
        if floor.state is not FloorState.TRACKING:
            status = IN_DOUBT if floor.state is FloorState.IN_DOUBT else CALIBRATING
            if (ratios := floor.take_roll_call(powers)) is not None:
                self._wiring.begin(ratios)
            return self._withhold(status)
        ratios = floor.relative(graph, powers, choice.expected_silent, choice.teaches)
        self._wiring.learn(graph, ratios)
        vacant = self._hold_off.apply(zmd(graph, ratios, choice.power_thresholds))
        return Verdict(OK, vacant, np.sqrt(ratios), np.sqrt(choice.power_thresholds))

    def _is_data(self, graph: SensingGraph, powers: np.ndarray) -> bool:
        """Real noise is finite, never exactly zero, and never the same twice."""
        alive = np.isfinite(powers) & ((powers > 0) | (graph.branch_degrees == 0))
        return bool(alive.all()) and powers.tobytes() != self._last_powers

    def _withhold(self, status: str) -> Verdict:
        return Verdict(status, self._hold_off.apply(np.zeros(len(self._floor.shape), bool)))


def make_detector(settings: Settings) -> Detector:
    """A detector for an AIC of your own: see `Detector.next_graph`, `Detector.gains` and `Detector.decide`."""
    receiver = solve_receiver(settings)
    floor = NoiseFloor(
        settings.channels, settings.branches, receiver.promise.looks, _PATIENCE_FRAMES, receiver.promise.snr
    )
    return Detector(floor, wiring_for(receiver), settings)
