"""The engine as a Python generator."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from zmdcore.engine.engine import Engine
from zmdcore.model.config import Config
from zmdcore.model.parts import Decoder, Parts, Policy
from zmdcore.model.records import Frame
from zmdcore.model.settings import Settings
from zmdcore.model.stream import SourceOptions
from zmdcore.sources.files.memory import MemorySource


def scan(
    source: str | os.PathLike[str] | np.ndarray,
    settings: Settings | None = None,
    *,
    sample_rate_hz: float | None = None,
    center_hz: float | None = None,
    audit: bool = True,
    policy: Callable[[Settings], Policy] | None = None,
    decoder: Decoder | None = None,
) -> Iterator[Frame]:
    """Yield the frames of a recording, a radio or an array of samples. Without `settings`, suitable ones are chosen.

    With `audit` off, they are the bare detector's. A `policy` is made from the settings of each tuning, and chooses
    the graphs in place of `settings.graph`. A `decoder` takes the place of `zmd`.
    """
    options = SourceOptions(sample_rate_hz=sample_rate_hz, center_hz=center_hz, seed=settings.seed if settings else 0)
    config = Config(
        options=options,
        overrides=vars(settings) if settings else {},
        audit=audit,
        score=False,
        survey=False,
        parts=Parts(policy, decoder),
    )
    with closing(Engine()) as engine:
        if isinstance(source, np.ndarray):
            engine.open(config, MemorySource(source, options))
        else:
            engine.open(replace(config, source=str(source)))
        for records in engine.run():
            yield from (record for record in records if isinstance(record, Frame))
