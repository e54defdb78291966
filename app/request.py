"""What the user asked to watch, from the command line or the panels, and how it becomes a pipeline."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from zmdcore.engine.pipeline import Pipeline, require_one_frame
from zmdcore.engine.suggest import on_raster, settings_for
from zmdcore.model.floor import StoredFloor
from zmdcore.model.settings import Settings
from zmdcore.model.stream import SourceOptions
from zmdcore.sources.base import Scene, Source
from zmdcore.sources.registry import open_source
from zmdcore.theory.receiver import solve_receiver


@dataclass(frozen=True)
class Request:
    """`chosen` holds the fields of `Settings` that the user set; the rest are picked to suit the source."""

    source: str
    options: SourceOptions
    chosen: Mapping[str, Any] = field(default_factory=dict)
    raster: tuple[float, float] | None = None  # the channel step, and the centre of one channel
    floor: StoredFloor | None = None
    scene: Mapping[str, float] = field(default_factory=dict)  # occupancy and snr_db of a synthetic source

    def open(self) -> Source:
        return open_source(self.source, self.options)

    def settings(self, source: Source) -> Settings:
        chosen = dict(self.chosen)
        if self.raster:
            chosen |= on_raster(source.info, self.raster[0], chosen.get("span"), self.raster[1])
        return settings_for(source, chosen)

    def shape_scene(self, source: Source, settings: Settings) -> None:
        """The paper's traffic is what the detector assumes, unless the user sets the two apart."""
        if isinstance(source, Scene):
            assumed = {"occupancy": settings.occupancy, "snr_db": settings.snr_db}
            for name, value in {**(assumed if source.follows_settings else {}), **self.scene}.items():
                setattr(source, name, value)

    def start(self, score: bool = True, read_ahead: bool = False, start_s: float = 0.0) -> Pipeline:
        source = self.open()
        try:
            settings = self.settings(source)
            self.shape_scene(source, settings)
            pipeline = Pipeline(source, solve_receiver(settings), self.floor, score, read_ahead, start_s)
            require_one_frame(source.info, pipeline.chain.band)
        except BaseException:
            source.close()
            raise
        return pipeline
