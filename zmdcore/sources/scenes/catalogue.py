"""Open a synthetic scene by name."""

from __future__ import annotations

from zmdcore.model.errors import InputError
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.sources.base import Source, first_given, need_rate
from zmdcore.sources.scenes.emitters import EmitterScene
from zmdcore.sources.scenes.paper import PaperScene

DEFAULT_SCENE = "lively"


def open_scene(name: str, options: SourceOptions) -> Source:
    name = name or DEFAULT_SCENE
    if name not in options.scenes:
        known = ", ".join(sorted(options.scenes)) or "none; scenes come with the application"
        raise InputError(f"There is no scene '{name}'. Choose from: {known}.")
    spec = options.scenes[name]
    rate = need_rate(name, options.sample_rate_hz, spec["sample_rate_hz"])
    info = StreamInfo(f"synthetic:{name}", rate, first_given(options.center_hz, spec["center_hz"]) or 0.0, True)
    return (EmitterScene if "emitters" in spec else PaperScene)(info, spec, options.seed)
