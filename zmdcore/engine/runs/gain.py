"""Choose a fixed gain at which a radio neither clips nor drowns in its converter's own noise."""

from __future__ import annotations

import math

import numpy as np

from zmdcore.engine.runs.tuner import Steps, Tuner
from zmdcore.frontend.faults import clipped_frames
from zmdcore.model.events import GainChosen
from zmdcore.model.stream import SourceOptions, StreamInfo

_SAMPLES, _TRIES, _STEP_DB = 1 << 15, 4, 6.0
# Of the samples' RMS. Peaks reach 12 dB over the first; under the second, 8 bits add noise of their own.
_LOUDEST_DBFS, _QUIETEST_DBFS = -12.0, -40.0


def chooses_gain(info: StreamInfo, options: SourceOptions) -> bool:
    """Whether the gain is left to us, and can be set."""
    return options.gain_db is None and info.gain_db is not None and bool(info.limits and info.limits.gain_db)


def gain_error_db(samples: np.ndarray) -> float:
    """How much the gain should change; 0 if it is right."""
    level_dbfs = 10 * math.log10(float(np.var(samples)) + 1e-12)
    if level_dbfs > _LOUDEST_DBFS or clipped_frames(samples[None])[0]:
        return -max(_STEP_DB, level_dbfs - _LOUDEST_DBFS + _STEP_DB)
    return _STEP_DB if level_dbfs < _QUIETEST_DBFS else 0.0


def changed_gain(info: StreamInfo, change_db: float) -> float | None:
    """The gain after that change; None if it is at the end of its range."""
    assert info.limits and info.limits.gain_db and info.gain_db is not None
    gain_db = round(min(max(info.gain_db + change_db, info.limits.gain_db[0]), info.limits.gain_db[1]), 1)
    return gain_db if abs(gain_db - info.gain_db) >= 1 else None


def choose_gain(tuner: Tuner, center_hz: float, held_db: float | None) -> Steps[None]:
    """Try gains at that centre until one is right. A gain that is already held is only ever lowered."""
    gain_db, may_rise = held_db, held_db is None
    for _ in range(_TRIES):
        tuner.go(center_hz, gain_db)
        capture = yield from tuner.capture(_SAMPLES)
        change_db = 0.0 if capture.samples is None else gain_error_db(capture.samples)
        may_rise &= change_db >= 0
        if (gain_db := changed_gain(tuner.source.info, change_db if may_rise else min(change_db, 0))) is None:
            break
    if (chosen_db := tuner.source.info.gain_db) != held_db and chosen_db is not None:
        tuner.records.append(GainChosen(tuner.now_s, chosen_db))
