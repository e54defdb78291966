"""The built-in scenes, each of which is a TOML file in this folder."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

from zmdcore.model.errors import InputError
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.sources.base import Scene, first_given, need_rate
from zmdcore.sources.scenes.emitters import EmitterScene
from zmdcore.sources.scenes.ofdm import OfdmScene
from zmdcore.sources.scenes.paper import PaperScene
from zmdcore.sources.scenes.spec import load_scene
from zmdcore.sources.scenes.tunable import TunableScene

DEFAULT_SCENE = "lively"


def scenes() -> dict[str, dict[str, Any]]:
    return {path.stem: tomllib.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*.toml"))}


def spec_of(name: str) -> dict[str, Any]:
    if name.lower().endswith(".toml"):
        return load_scene(Path(name).expanduser())
    if name not in (known := scenes()):
        raise InputError(f"There is no scene '{name}'. Choose from: {', '.join(known)}; or give a .toml file.")
    return known[name]


def open_scene(name: str | Path, options: SourceOptions) -> Scene:
    spec, name = spec_of(str(name) or DEFAULT_SCENE), Path(name).name or DEFAULT_SCENE
    rate = need_rate(name, options.sample_rate_hz, spec["sample_rate_hz"])
    center_hz = first_given(options.center_hz, spec["center_hz"]) or 0.0
    info = StreamInfo(f"synthetic:{name}", rate, center_hz, True, simulated=True)
    kind = EmitterScene if "emitters" in spec else OfdmScene if "carriers" in spec else PaperScene
    return (TunableScene if "tunes_hz" in spec else kind)(info, spec, options.seed)
