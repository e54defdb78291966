"""What else has to change when the user changes one field in a panel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from zmdcore.engine.snapshot import Snapshot
from zmdcore.formats.design import SOLVED_FOR
from zmdcore.model.config import Config, Span
from zmdcore.model.graph import SensingGraph
from zmdcore.model.settings import Settings

_SIZE = ("channels", "branches", "bins", "looks")
_GRAPH = ("graph", "channel_degree", "branch_degree", "wiring")
RECEIVER = (*_SIZE, *_GRAPH)


def edited(now: Snapshot, changes: Mapping[str, Any]) -> Config:
    """`changes` holds fields of the settings, and perhaps the `raster`."""
    config, running = now.config, now.receiver.settings if now.receiver else Settings()
    fields, chosen = dict(changes), dict(config.overrides)
    raster = fields.pop("raster", config.raster)
    if fields.keys() & set(RECEIVER):
        # Sizes that were picked to suit the source must not move because another one does.
        chosen |= {name: chosen.get(name) or getattr(running, name) for name in _SIZE}
        if (raster or (now.segment and now.segment.swept)) and "channels" not in config.overrides:
            del chosen["channels"]  # the raster or the sweep goes on setting it
    if raster and raster != config.raster:
        chosen["channels"] = chosen["branches"] = None  # picked anew, for the raster's number of channels
    if fields.keys() & {"channels", "branches", *_GRAPH} or raster != config.raster:
        chosen |= {"wiring": None, "branch_thresholds": None}
        if chosen.get("graph") == "custom":
            chosen["graph"] = "regular"
    if fields.keys() & set(_GRAPH):
        chosen |= {"channel_degree": None, "branch_degree": None}
    if fields.keys() & set(SOLVED_FOR):
        chosen["branch_thresholds"] = None
    chosen |= fields
    if chosen.get("channels") and chosen.get("branches") and "branches" not in fields:
        chosen["branches"] = min(chosen["branches"], chosen["channels"])
    return replace(config, overrides=chosen, raster=raster)


def custom(graph: SensingGraph) -> dict[str, Any]:
    """The changes that run this graph."""
    return {"graph": "custom", "wiring": graph, "channels": graph.channels, "branches": graph.branches}


def own_graph(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """What goes with a graph that the user loaded or edited; nothing if there is none."""
    names = (*RECEIVER, "branch_thresholds", "seed") if "wiring" in overrides else ()
    return {name: overrides.get(name) for name in names}


def with_graph_of(earlier: Config, now: Snapshot) -> Config:
    graph = {name: earlier.overrides.get(name) for name in RECEIVER}
    return replace(now.config.overriding(**graph, branch_thresholds=None), raster=earlier.raster)


def covering(span: Span | None, center_hz: float | None, now: Snapshot) -> Config:
    """For a radio: sweep a span, or stay at a centre. Sizes are picked anew, since they suit only one of the two."""
    config = now.config
    sizes: dict[str, Any] = {} if "wiring" in config.overrides else {"channels": None, "branches": None}
    options = replace(config.options, center_hz=center_hz)
    return replace(config.overriding(span=span, **sizes), options=options, listening=None)
