"""The front end, the detector and the score of one tuning: transformed samples in, frames and events out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from zmdcore.audit.reference import ReferenceDetector
from zmdcore.detect.detector import Detector
from zmdcore.detect.floor.noise_floor import FloorState, NoiseFloor
from zmdcore.detect.wiring.schemes import wiring_for
from zmdcore.frontend.front_end import FrontEnd, Transformed
from zmdcore.model.band import Band, Probes
from zmdcore.model.records import Detail, Event, Frame, Segment
from zmdcore.model.status import CALIBRATING, IN_DOUBT, NO_DATA, OK
from zmdcore.model.units import format_range
from zmdcore.theory.receiver import Receiver

_PATIENCE_S, _LEAST_PATIENCE_FRAMES = 3.0, 32
_REPEAT_EVENT_S = 60.0
STATUS_REASONS = {
    CALIBRATING: "Learning the noise floor.",
    NO_DATA: "The input is stuck, muted or not a number, so nothing is confirmed. Check the squelch, mute and driver.",
    IN_DOUBT: "The whole band is above its noise floor: a wide signal, or more gain. Verdicts are withheld until that "
    "is clear. If it is only noise, learn the floor again.",
}
_CROWDED = (
    "Nearly the whole band stands above its quietest channels, so little can be confirmed. If that is only noise, "
    "as beside a notch filter, learn the floor with the antenna off, or watch a narrower span."
)
_CLIPPING = "The input is clipping, which hides weak signals and invents others. Lower the gain."

Truth = Callable[[int], tuple[np.ndarray, np.ndarray]]


class Chain:
    def __init__(self, band: Band, receiver: Receiver, stored: np.ndarray | None, reference: bool) -> None:
        self.band, self.receiver = band, receiver
        self._probes = Probes.of(band, receiver.settings.branches)
        self.front_end = FrontEnd(band, receiver.settings, self._probes)
        self._patience = max(_LEAST_PATIENCE_FRAMES, math.ceil(_PATIENCE_S / band.frame_s))
        self._wants_reference = reference
        self._wiring = wiring_for(receiver)
        self._said: dict[str, float] = {}
        self.restart_floor(stored)

    def restart_floor(self, power: np.ndarray | None = None, trust: bool = False) -> None:
        """Forget the floor, or take a stored `power`. With `trust`, whatever is heard next is taken as pure noise."""
        band, receiver = self.band, self.receiver
        self.floor = NoiseFloor(
            band.channels,
            receiver.settings.branches,
            receiver.promise.looks,
            self._patience,
            receiver.promise.snr,
            power,
            trust,
            self._probes,
        )
        self._detector = Detector(self.floor, self._wiring, receiver.settings)
        self._reference = (
            ReferenceDetector(band, receiver.promise.snr, self._patience, power) if self._wants_reference else None
        )

    def can_adopt(self, band: Band, receiver: Receiver) -> bool:
        old, new = self.receiver.settings, receiver.settings
        return band == self.band and (old.branches, old.taper, old.seed) == (new.branches, new.taper, new.seed)

    def adopt(self, receiver: Receiver) -> None:
        """Change the graph or the targets, and keep the floor."""
        self.receiver, self._wiring = receiver, wiring_for(receiver, self._wiring)
        self._detector = Detector(self.floor, self._wiring, receiver.settings)
        if self._reference:
            self._reference.protect(receiver.promise.snr)

    def mark_gap(self) -> None:
        self._detector.decide(None)

    def decide(
        self, done: Transformed, segment: Segment, origin_s: float, first_index: int, truth: Truth | None
    ) -> Iterator[Frame | Event]:
        """`origin_s` is the time of the first frame after the last gap."""
        detector, frame_s = self._detector, self.band.frame_s
        for row in range(len(done.shares)):
            number, graph, forecast = done.first_frame + row, detector.next_graph(), detector.forecast
            verdict = detector.decide(
                self.front_end.measure(done, row, graph, detector.gains, self.floor.state is not FloorState.TRACKING)
            )
            status, power = verdict.status, done.channel_power[row]
            judged = None
            if status != NO_DATA and self._reference and np.isfinite(power).all():
                judged = self._reference.judge(power)
            elif status != NO_DATA and truth:
                judged = truth(number)
            free, busy = judged if judged and status != CALIBRATING else (None, None)
            detail = Detail(
                segment,
                done.spectra[row],
                power,
                self.floor.power,
                graph,
                verdict.levels,
                verdict.thresholds,
                forecast if status == OK else None,
                free,
                busy,
            )
            start_s, end_s = origin_s + number * frame_s, origin_s + (number + 1) * frame_s
            clipped = bool(done.clipped[row]) and status != NO_DATA
            yield from self._events(start_s, status, clipped)
            yield Frame(first_index + row, start_s, end_s, status, verdict.vacant, clipped, detail)

    def _events(self, time_s: float, status: str, clipped: bool) -> Iterator[Event]:
        if self.floor.passband:
            low, high = (float(self.band.edges_hz[edge]) for edge in self.floor.passband)
            self.floor.passband = None
            message = (
                f"The range {format_range(low, high)} stands far above the rest, so it is not confirmed. If that is "
                "the receiver's passband, watch it alone: nothing outside it can be heard."
            )
            yield Event(time_s, "passband", message, (low, high))
        if self.floor.crowded:
            self.floor.crowded = False
            yield Event(time_s, "crowded", _CROWDED)
        for kind in ([status] if status in (NO_DATA, IN_DOUBT) else []) + (["clipping"] if clipped else []):
            if time_s >= self._said.get(kind, -math.inf) + _REPEAT_EVENT_S:
                self._said[kind] = time_s
                yield Event(time_s, kind, STATUS_REASONS.get(kind, _CLIPPING))
