"""What a tunable radio does before it settles: choose a gain, and look aside for the true floor."""

from __future__ import annotations

import logging
import math
from collections import deque

import numpy as np

from zmdcore.detect.floor.across import FloorMap
from zmdcore.engine.chain import Chain, Checks
from zmdcore.engine.visitor import Steps, Visitor
from zmdcore.frontend.faults import clipped_frames
from zmdcore.frontend.framer import Batch
from zmdcore.frontend.front_end import FrontEnd
from zmdcore.frontend.hops import hop_band, moved, usable_hz
from zmdcore.model.config import Config
from zmdcore.model.records import Event, Segment
from zmdcore.model.settings import Settings
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.model.units import format_hz
from zmdcore.theory.receiver import solve_receiver

_log = logging.getLogger(__name__)

_BUDGET_S, _RETURN_S = 3.0, 0.3  # in all, and of that for going back
# In hops from the centre. The nearest lie side by side, so that they meet the gap between two multiplexes.
_STEPS = (1, -1, 2, -2, 3, -3, 5, -5, 8, -8, 12, -12)
_CHANNELS = 48
_GAIN_SAMPLES, _GAIN_TRIES = 1 << 15, 4
GAIN_STEP_DB = 6.0
# Of the samples' RMS. Peaks reach 12 dB over the first; under the second, 8 bits add noise of their own.
_LOUDEST_DBFS, _QUIETEST_DBFS = -12.0, -40.0


def chooses_gain(info: StreamInfo, options: SourceOptions) -> bool:
    return options.gain_db is None and info.gain_db is not None and bool(info.limits and info.limits.gain_db)


def gain_error_db(samples: np.ndarray) -> float:
    """How much the gain should change; 0 if it is right."""
    level_dbfs = 10 * math.log10(float(np.var(samples)) + 1e-12)
    if level_dbfs > _LOUDEST_DBFS or clipped_frames(samples[None])[0]:
        return -max(GAIN_STEP_DB, level_dbfs - _LOUDEST_DBFS + GAIN_STEP_DB)
    return GAIN_STEP_DB if level_dbfs < _QUIETEST_DBFS else 0.0


def changed_gain(info: StreamInfo, change_db: float) -> float | None:
    """None if the gain is at the end of its range."""
    assert info.limits and info.limits.gain_db and info.gain_db is not None
    gain_db = round(min(max(info.gain_db + change_db, info.limits.gain_db[0]), info.limits.gain_db[1]), 1)
    return gain_db if abs(gain_db - info.gain_db) >= 1 else None


def scout(visitor: Visitor, floors: FloorMap, center_hz: float, config: Config, look_aside: bool) -> Steps[None]:
    """Leaves the radio anywhere. What `floors` already holds is not measured again."""
    source = visitor.source
    yield from visitor.wait_for_samples()
    deadline_s = visitor.now_s + _BUDGET_S - _RETURN_S
    if chooses_gain(source.info, config.options):
        yield from _choose_gain(visitor, center_hz, floors.gain_db)
    if floors.gain_db != source.info.gain_db:
        floors.clear(source.info.gain_db)
    if look_aside and not config.options.agc and config.floor is None:
        yield from _look_aside(visitor, floors, center_hz, deadline_s)


def _choose_gain(visitor: Visitor, center_hz: float, held_db: float | None) -> Steps[None]:
    """A gain that is already held is only ever lowered."""
    gain_db, may_rise = held_db, held_db is None
    for _ in range(_GAIN_TRIES):
        visitor.go(center_hz, gain_db)
        stay = yield from visitor.collect(_GAIN_SAMPLES)
        change_db = 0.0 if stay.samples is None else gain_error_db(stay.samples)
        may_rise &= change_db >= 0
        if (gain_db := changed_gain(visitor.source.info, change_db if may_rise else min(change_db, 0))) is None:
            break
    if visitor.source.info.gain_db != held_db:
        message = f"The gain is held at {visitor.source.info.gain_db:g} dB."
        visitor.news.append(Event(visitor.now_s, "source", message))


def _look_aside(visitor: Visitor, floors: FloorMap, center_hz: float, deadline_s: float) -> Steps[None]:
    info = visitor.source.info
    assert info.limits
    step_hz, settings = usable_hz(info), Settings(channels=_CHANNELS, branches=_CHANNELS // 4)
    band, receiver = hop_band(info, step_hz / _CHANNELS, settings.bins, settings.looks), solve_receiver(settings)
    front_end, hop_s = FrontEnd(band, settings), 0.0
    count = front_end.samples_for(2 * settings.channels // settings.branches)
    for there_hz in (center_hz + step * step_hz for step in _STEPS):
        if not info.limits.low_hz <= there_hz <= info.limits.high_hz or floors.covers(there_hz, step_hz / 2):
            continue
        if (began_s := visitor.now_s) + 2 * hop_s > deadline_s + _RETURN_S:
            return
        visitor.go(there_hz)
        stay = yield from visitor.collect(count, deadline_s - began_s)
        hop_s = max(hop_s, visitor.now_s - began_s)
        if stay.samples is not None:
            chain = Chain(moved(band, there_hz), receiver, Checks(), front_end=front_end, probing=False)
            done = front_end.transform(Batch(stay.samples, 1))
            deque(chain.decide(done, Segment(0.0, chain.band, settings), 0.0, 0, None), maxlen=0)
            if chain.floor.power is not None:
                floors.add(chain.band, chain.floor.power)
                _log.debug("At %s the floor is %.1f dBFS.", format_hz(there_hz), 10 * np.log10(chain.floor.power.min()))
