"""What a change of the configuration means for the source and the evidence, as pure functions."""

from __future__ import annotations

from dataclasses import replace

from zmdcore.engine.runs.base import RunStatus
from zmdcore.model.config import Config
from zmdcore.model.stream import SourceOptions
from zmdcore.sources.base import Recording, Source
from zmdcore.sources.registry import is_tunable


def start_options(config: Config) -> SourceOptions:
    """The options to open the source with. A radio that is given a span and no centre starts in its middle."""
    options, span = config.options, config.span
    if span and options.center_hz is None and is_tunable(config.source):
        return replace(options, center_hz=(span[0] + span[1]) / 2)
    return options


def retuned(config: Config, options: SourceOptions, now: RunStatus) -> Config:
    """The configuration under new options for the same source.

    A new centre or a new way to read a recording ends the span. A radio keeps its span and its place at a new rate.
    """
    old, new = config.options, replace(config, options=options)
    if (options.center_hz, options.iq) != (old.center_hz, old.iq):
        return new.overriding(span=None)
    if options.sample_rate_hz == old.sample_rate_hz:
        return new
    if not (now.info and now.info.limits):
        return new.overriding(span=None)
    center_hz = (config.span[0] + config.span[1]) / 2 if config.span else now.info.center_hz
    return replace(new, options=replace(options, center_hz=center_hz))


def only_moves_dial(old: SourceOptions, new: SourceOptions) -> bool:
    """Whether a radio can take the new options without being opened anew."""
    return replace(new, center_hz=old.center_hz, gain_db=old.gain_db) == old


def changes_traffic(old: Config, new: Config) -> bool:
    return (old.scene_occupancy, old.scene_snr_db) != (new.scene_occupancy, new.scene_snr_db)


def changes_detection(old: Config, new: Config) -> bool:
    """Whether the verdicts would differ, and not only the advice or the playback."""
    names = ("overrides", "raster", "audit", "look_aside")
    return changes_traffic(old, new) or any(getattr(old, name) != getattr(new, name) for name in names)


def keeps_floors(old: Config, new: Config) -> bool:
    """Whether the floors that a radio has shown still hold: only its centre may differ."""
    return old.source == new.source and replace(new.options, center_hz=old.options.center_hz) == old.options


def keeps_evidence(old: Config, new: Config, source: Source) -> bool:
    """Whether the survey goes on. A radio stays the same however it is set, and a recording while it is read alike."""
    if source.live:
        return old.source == new.source
    if source.info.limits:  # a simulated radio, whose band is drawn from the seed
        return (old.source, old.options.seed) == (new.source, new.options.seed) and not changes_traffic(old, new)
    return isinstance(source, Recording) and (old.source, old.options) == (new.source, new.options)
