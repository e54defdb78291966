"""Run the detector on stored branch measurements. There are no samples, so there is neither an audit nor a score."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from zmdcore.detect.detector import Detector, floor_for
from zmdcore.detect.floor.across import FloorMap
from zmdcore.detect.floor.noise_floor import NoiseFloor
from zmdcore.detect.hardwired import HardwiredDetector
from zmdcore.detect.wiring.schemes import wiring_for
from zmdcore.engine.run import Run
from zmdcore.formats.design import overruled, parse_recorded_settings
from zmdcore.model.config import Config
from zmdcore.model.graph import SensingGraph, packed_graph
from zmdcore.model.records import Detail, Event, Frame, Gap, Record, Segment
from zmdcore.model.settings import Settings
from zmdcore.model.status import OK
from zmdcore.sources.files.measurements import MeasurementFile
from zmdcore.theory.receiver import solve_receiver

_STEP_FRAMES = 256
_TARGETS = (
    "occupancy",
    "snr_db",
    "target_pwzd",
    "max_miss",
    "threshold",
    "hold_frames",
    "guard_channels",
    "floor_error",
)


class Replay(Run):
    """A file of our own is run by the detector that made it, which asks for the same graphs again. Under other targets,
    from another place, or for a board, the graphs are taken as they come.
    """

    source: MeasurementFile

    def __init__(self, source: MeasurementFile, config: Config, start_s: float) -> None:
        super().__init__(source, config, FloorMap())
        self._data, self._now_s = source.measurements, start_s
        self.configure(config)

    @property
    def now_s(self) -> float:
        return self._now_s

    def configure(self, config: Config) -> None:
        """Only the targets can be changed: the rest was the hardware's."""
        data, targets = self._data, {name: value for name, value in config.choices.given().items() if name in _TARGETS}
        made = Settings(**parse_recorded_settings(self.source.settings)[0]) if data.origin else None
        if made:
            settings = Settings(**overruled(vars(made), targets))
        else:
            size: dict[str, Any] = {
                "channels": data.band.channels,
                "branches": data.powers.shape[1],
                "looks": data.looks,
            }
            size |= {"graph": "custom", "wiring": data.graph_of(0)} if data.is_fixed else {}
            settings = Settings(taper="none", bins=1, **size, **targets)
        self.config, self.receiver, self._as_made = config, solve_receiver(settings), settings == made
        self.seek(self.source.position)

    def seek(self, position: int) -> None:
        data = self._data
        self._next = min(position // data.band.frame_samples, len(data.powers))
        self.source.seek(self._next * data.band.frame_samples)
        self._own: tuple[Detector, NoiseFloor] | None = None
        if data.origin and self._as_made and not self._next:
            floor = floor_for(self.receiver, data.origin)
            self._own = Detector(floor, wiring_for(self.receiver), self.receiver.settings), floor
        self._board, self.ended = HardwiredDetector(self.receiver, data.gains, data.noise), False
        self.announce()

    def announce(self) -> None:
        position_s = float(self._data.start_s[min(self._next, len(self._data.start_s) - 1)])
        self.segment = Segment(
            self._now_s,
            self._data.band,
            self.receiver.settings,
            self.info.name,
            None,
            position_s,
            self.info.simulated,
            self.config.raster,
        )
        self._out.append(self.segment)

    def samples_until(self, frames: int | None, duration_s: float | None) -> int | None:
        left = [] if frames is None else [frames - self.frames]
        left += [] if duration_s is None else [round((duration_s - self._now_s) / self._data.band.frame_s)]
        return max(0, min(left)) * self._data.band.frame_samples if left else None

    def finish(self) -> list[Record]:
        self.ended = True
        return self.take()

    def step(self, most_samples: int | None = None, discard: bool = False) -> list[Record]:
        data, size = self._data, self._data.band.frame_samples
        stop = min(
            len(data.powers), self._next + min(_STEP_FRAMES, math.ceil((most_samples or size * _STEP_FRAMES) / size))
        )
        while self._next < stop:
            lost_s = data.start_s[self._next] - data.start_s[self._next - 1] - data.band.frame_s if self._next else 0.0
            if lost_s > data.band.frame_s / 100:
                self._out.append(Gap(self._now_s, self._now_s + float(lost_s), "The measurements have a gap here."))
                self._now_s += float(lost_s)
                self._own[0].decide(None) if self._own else self._board.decide(None, graph=data.graph_of(0))
            self._out.append(self._decide(self._next))
            self._next, self.frames, self.samples = self._next + 1, self.frames + 1, self.samples + size
            self._now_s += data.band.frame_s
        self.source.seek(self._next * size)
        return self.finish() if self._next == len(data.powers) else self.take()

    def _decide(self, number: int) -> Frame:
        data, band, graph = self._data, self._data.band, self._data.graph_of(number)
        powers, forecast, gains = data.powers[number], None, self._board.gains
        if self._own and not np.array_equal(self._own[0].next_graph().edge_channels, graph.edge_channels):
            self._own = None
            self._out.append(
                Event(
                    self._now_s, "source", "The detector would wire this frame otherwise, so it follows the file now."
                )
            )
        if self._own:
            detector, noise = self._own
            graph, forecast, gains = detector.next_graph(), detector.forecast, detector.gains
            verdict = detector.decide(powers[: graph.branches], data.early[number, : graph.branches])
            floor = noise.power
        else:
            own = graph.edge_channels < band.channels  # a probe's branch counts as idle
            degrees = np.bincount(graph.edge_branches[own], minlength=graph.branches)
            graph = (data.is_fixed and self.receiver.graph) or packed_graph(
                band.channels, degrees, graph.edge_channels[own]
            )
            verdict = self._board.decide(powers, graph=graph)
            floor = None if self._board.level is None else np.full(band.channels, self._board.level)
        power = _channel_power(graph, powers[: graph.branches], gains)[: band.channels]
        power = np.where(np.isfinite(power), power, np.min(power) if floor is None else floor).astype(np.float32)
        branches = graph, verdict.levels, verdict.thresholds, forecast if verdict.status == OK else None
        detail = Detail(self.segment, power.repeat(band.bins) / band.bins, power, floor, *branches)
        return Frame(
            self.frames, self._now_s, self._now_s + band.frame_s, verdict.status, verdict.vacant, False, detail
        )


def _channel_power(graph: SensingGraph, powers: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """For the picture: each channel's even share of its quietest branch; infinity if it has none."""
    weights = gains[graph.edge_channels] ** 2
    shares, power = (
        powers[graph.edge_branches] / graph.branch_degrees[graph.edge_branches] / weights,
        np.full(len(gains), np.inf),
    )
    np.fmin.at(power, graph.edge_channels, shares)
    return power
