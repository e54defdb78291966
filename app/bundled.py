"""The data that ships with the application."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from zmdcore.formats.bandplan import Allocation

BAND_PLANS = {
    "ism": "ISM and short-range devices",
    "amateur": "Amateur radio",
    "fm": "FM broadcast",
    "tv-europe": "UHF TV, Europe",
    "tv-us": "UHF TV, United States",
}


def resource(name: str) -> bytes:
    return files("resources").joinpath(name).read_bytes()


def band_plan(name: str | None) -> list[Allocation]:
    """A built-in plan by its key, or the user's own by its path."""
    from zmdcore.formats.bandplan import load_band_plan, parse_band_plan

    if name in BAND_PLANS:
        return parse_band_plan(resource(f"bandplans/{name}.csv").decode(), name)
    return load_band_plan(Path(name).expanduser()) if name else []
