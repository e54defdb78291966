"""The front end, the detector, the audit and the score of one tuning: transformed samples in, frames and events out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from zmdcore.audit.auditor import Auditor
from zmdcore.audit.reference import ReferenceDetector
from zmdcore.detect.detector import Detector, floor_for
from zmdcore.detect.floor.noise_floor import FloorState
from zmdcore.detect.wiring.schemes import wiring_for
from zmdcore.frontend.front_end import FrontEnd, Transformed
from zmdcore.model.band import Band, Hop, Probes
from zmdcore.model.measurements import FloorOrigin
from zmdcore.model.records import Detail, Event, Frame, Segment
from zmdcore.model.status import AUDIT_REMEDY, CALIBRATING, IN_DOUBT, NO_DATA, OK
from zmdcore.model.units import format_range
from zmdcore.native.kernels import kernels_for
from zmdcore.theory.receiver import Receiver

_PATIENCE_S, _LEAST_PATIENCE_FRAMES = 3.0, 32  # before an even rise passes for gain
_REPEAT_EVENT_S = 60.0
_SIGNAL_LEFT = 0.2  # with this share of a supposed passband vacant, it was a signal
STATUS_REASONS = {
    CALIBRATING: "Learning the noise floor.",
    NO_DATA: "The input is stuck, muted or not a number, so nothing is confirmed. Check the squelch, mute and driver.",
    IN_DOUBT: "The whole band is above its noise floor: a wide signal, or more gain. Verdicts are withheld until that "
    "is clear. If it is only noise, learn the floor again.",
}
_WARNINGS = {
    **STATUS_REASONS,
    "clipping": "The input is clipping, which hides weak signals and invents others. Lower the gain.",
    "crowded": "Nearly the whole band stands above its quietest channels, so little can be confirmed. If that is only "
    "noise, as beside a notch filter, learn the floor with the antenna off, or watch a narrower span.",
    "lowered": "The noise is lower beside this span than within it, so this is a wide signal. Tune elsewhere.",
}

_HARDWARE = (
    *("branches", "taper", "seed", "latency_looks", "leakage_db", "gain_error_db", "phase_error_deg"),
    *("converter_bits", "converter_dbfs"),
)

Truth = Callable[[int], tuple[np.ndarray, np.ndarray]]


class Checks(NamedTuple):
    """Which second opinions to take."""

    audit: bool = False
    reference: bool = False


class Chain:
    """`bound` is the floor that other tunings have shown, and a `hop` makes it a part of a sweep."""

    def __init__(
        self,
        band: Band,
        receiver: Receiver,
        checks: Checks,
        stored: np.ndarray | None = None,
        bound: np.ndarray | None = None,
        hop: Hop | None = None,
        front_end: FrontEnd | None = None,
        probing: bool = True,
    ) -> None:
        self.band, self.receiver, self._checks, self._hop = band, receiver, checks, hop
        self._probes = Probes.of(band, receiver.settings.branches) if probing else None
        self.front_end = front_end or FrontEnd(band, receiver.settings, self._probes)
        self._patience = max(_LEAST_PATIENCE_FRAMES, math.ceil(_PATIENCE_S / band.frame_s))
        self._kernels = kernels_for(band.sample_rate_hz, band.is_complex)
        self._wiring = wiring_for(receiver, kernels=self._kernels)
        self._filtered: np.ndarray | None = None
        self._said: dict[str, float] = {}
        self.restart_floor(stored, bound=bound)

    def restart_floor(
        self, stored: np.ndarray | None = None, trust: bool = False, bound: np.ndarray | None = None
    ) -> None:
        """Forget the floor, or take a `stored` one. With `trust`, whatever is heard next is taken as pure noise."""
        band, settings, promise = self.band, self.receiver.settings, self.receiver.promise
        self._origin = FloorOrigin(self._patience, stored, trust, self._probes, bound)
        self.floor = floor_for(self.receiver, self._origin)
        self._detector = Detector(self.floor, self._wiring, settings)
        self._reference = (
            ReferenceDetector(band, promise.snr, self._patience, stored) if self._checks.reference else None
        )
        self._auditor = Auditor(band) if self._checks.audit else None
        self._stopband: np.ndarray | None = None

    @property
    def audit_warning(self) -> str:
        """Empty unless the audit is withholding verdicts."""
        if not self._auditor or not self._auditor.cause:
            return ""
        doubted = np.flatnonzero(self._auditor.doubted)
        where = format_range(*self.band.edges_hz[[doubted[0], doubted[-1] + 1]])
        part = "" if len(doubted) == doubted[-1] + 1 - doubted[0] else "parts of "
        return f"What passes for noise in {part}{where} {self._auditor.cause}, so it is not confirmed. {AUDIT_REMEDY}"

    def can_adopt(self, band: Band, receiver: Receiver) -> bool:
        old, new = self.receiver.settings, receiver.settings
        return band == self.band and all(getattr(old, name) == getattr(new, name) for name in _HARDWARE)

    def adopt(self, receiver: Receiver) -> None:
        """Change the graph or the targets, and keep the floor."""
        self.receiver, self._wiring = receiver, wiring_for(receiver, self._wiring, self._kernels)
        self._detector = Detector(self.floor, self._wiring, receiver.settings)
        if self._reference:
            self._reference.protect(receiver.promise.snr)

    def set_filter(self, bandwidth_hz: float | None) -> None:
        """Nothing outside the radio's own filter is heard."""
        offsets_hz = abs(self.band.edges_hz - self.band.center_hz)
        outside = np.maximum(offsets_hz[:-1], offsets_hz[1:]) > (bandwidth_hz or math.inf) / 2 * (1 + 1e-9)
        self._filtered = outside if outside.any() else None

    def drop_score(self) -> None:
        self._checks, self._reference = self._checks._replace(reference=False), None

    def mark_gap(self) -> None:
        self._detector.decide(None)

    def decide(
        self, done: Transformed, segment: Segment, origin_s: float, first_index: int, truth: Truth | None
    ) -> Iterator[Frame | Event]:
        """`origin_s` is the time of the first frame after the last gap."""
        detector, floor, frame_s = self._detector, self.floor, self.band.frame_s
        for row in range(len(done.shares)):
            number, graph, forecast = done.first_frame + row, detector.next_graph(), detector.forecast
            calibrating = floor.state is not FloorState.TRACKING
            measured = self.front_end.measure(done, row, graph, gains := detector.gains, calibrating)
            verdict = detector.decide(*measured)
            status, power, noise = verdict.status, done.channel_power[row], floor.power
            vacant = verdict.vacant & self._hop.used if self._hop else verdict.vacant
            free, busy = self._judge(status, power, number, truth)
            withheld = None
            if self._auditor and status == IN_DOUBT:
                self._auditor.look_closely()
            elif self._auditor and status == OK and noise is not None:
                self._auditor.add(done.samples[row], power, noise, floor.deaf)
                if self._auditor.cause:
                    vacant, withheld = vacant & ~self._auditor.doubted, vacant & self._auditor.doubted
            start_s, end_s = origin_s + number * frame_s, origin_s + (number + 1) * frame_s
            clipped = bool(done.clipped[row]) and status != NO_DATA
            yield from self._events(start_s, status, clipped)
            branches = graph, verdict.levels, verdict.thresholds, forecast if status == OK else None
            opinions = free, busy, withheld, self._deaf(verdict.vacant)
            detail = Detail(
                segment, done.spectra[row], power, noise, *branches, *opinions, self._hop, measured, gains, self._origin
            )
            yield Frame(first_index + row, start_s, end_s, status, vacant, clipped, detail)

    def _judge(
        self, status: str, power: np.ndarray, number: int, truth: Truth | None
    ) -> tuple[np.ndarray, np.ndarray] | tuple[None, None]:
        """The channels that are free and busy for the score."""
        judged = None
        if status != NO_DATA and self._reference and np.isfinite(power).all():
            judged = self._reference.judge(power)
        elif status != NO_DATA and truth:
            judged = truth(number)
        if judged is None or status == CALIBRATING:
            return None, None
        return (judged[0] & self._hop.used, judged[1] & self._hop.used) if self._hop else judged

    def _deaf(self, vacant: np.ndarray) -> np.ndarray | None:
        if self._hop:
            return None  # a hop leaves out the skirts
        if self._stopband is not None and vacant[~self._stopband].mean() > _SIGNAL_LEFT:
            self._stopband = None
        deaf = self.floor.deaf if self._stopband is None else self._stopband
        return deaf if self._filtered is None else deaf | self._filtered

    def _events(self, time_s: float, status: str, clipped: bool) -> Iterator[Event]:
        floor = self.floor
        if floor.passband and not self._hop:
            self._stopband = np.ones(self.band.channels, bool)
            self._stopband[slice(*floor.passband)] = False
            low, high = (float(self.band.edges_hz[edge]) for edge in floor.passband)
            floor.passband = None
            message = (
                f"The range {format_range(low, high)} stands far above the rest, so it is not confirmed. If that is "
                "the receiver's passband, monitor it alone: nothing outside it can be heard."
            )
            yield Event(time_s, "passband", message, (low, high))
        kinds = {
            status: status in (NO_DATA, IN_DOUBT),
            "clipping": clipped,
            "crowded": floor.crowded,
            "lowered": floor.is_lowered and "lowered" not in self._said,
            "audit": bool(self._auditor and self._auditor.cause),
        }
        floor.crowded = False
        for kind, holds in kinds.items():
            if holds and time_s >= self._said.get(kind, -math.inf) + _REPEAT_EVENT_S:
                self._said[kind] = time_s
                yield Event(time_s, kind, _WARNINGS.get(kind) or self.audit_warning)
