"""What else has to change when the user changes one field in a panel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from app.request import Request
from zmdcore.formats.design import SOLVED_FOR
from zmdcore.model.settings import Settings

_SIZE = ("channels", "branches", "bins", "looks")
_GRAPH = ("graph", "channel_degree", "branch_degree", "wiring")
RECEIVER = (*_SIZE, *_GRAPH)


def edited(request: Request, running: Settings, changes: Mapping[str, Any]) -> Request:
    """`changes` holds fields of the settings, and perhaps the `raster`."""
    fields, chosen = dict(changes), dict(request.chosen)
    raster = fields.pop("raster", request.raster)
    if fields.keys() & set(RECEIVER):
        # Sizes that were picked to suit the source must not move because another one does.
        chosen |= {name: chosen.get(name) or getattr(running, name) for name in _SIZE}
        if fields.get("channels", running.channels) != running.channels:
            raster = None
    if raster and raster != request.raster:
        chosen["branches"] = None  # picked anew, for the raster's number of channels
    if fields.keys() & {"channels", "branches", *_GRAPH} or raster != request.raster:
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
    return replace(request, chosen=chosen, raster=raster)
