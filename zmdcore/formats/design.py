"""Designs and noise floors as versioned JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from zmdcore.formats.files import load_format, save_format
from zmdcore.model.errors import InputError, SettingError
from zmdcore.model.floor import StoredFloor
from zmdcore.model.graph import SensingGraph
from zmdcore.model.settings import (
    MAX_EDGES,
    MODELS,
    REWIRED_KINDS,
    WHOLE_LIMITS,
    Settings,
    check_choice,
    plain_settings,
)

DESIGN_VERSION = FLOOR_VERSION = 1
_FIELDS = ("channels", "branches", "bins", "looks", "taper", "occupancy", "snr_db", "target_pwzd", "max_miss", "seed")
# A stored threshold was solved for these, and is stale once one of them changes.
SOLVED_FOR = ("bins", "looks", "taper", "occupancy", "snr_db", "target_pwzd", "max_miss", "threshold", "floor_error")
_LEVEL_LIMIT_DB = 350


def design_fields(settings: Settings, model: str = "receiver") -> dict[str, Any]:
    fields = {"kind": settings.graph, "model": model, **{name: getattr(settings, name) for name in _FIELDS}}
    fields |= {"threshold": settings.threshold, "floor_error": settings.floor_error}
    if settings.wiring is not None:
        fields |= {"edges": settings.wiring.neighbours(), "thresholds": settings.branch_thresholds}
    return fields


def save_design(path: Path, settings: Settings, model: str = "receiver") -> None:
    """`settings` should hold the actual edges and thresholds of a fixed graph."""
    save_format(path, "design", DESIGN_VERSION, design_fields(settings, model))


def load_design(path: Path) -> tuple[dict[str, Any], str]:
    """The fields of `Settings` that the design holds, and the model in which its thresholds were solved."""
    data = load_format(path, "design", DESIGN_VERSION)
    try:
        return parse_design(data), data["model"]
    except SettingError as error:
        field = "kind" if error.field == "graph" else error.field
        raise InputError(f"{path.name}, field '{field}': {error}") from error


def parse_design(data: dict[str, Any]) -> dict[str, Any]:
    for name in ("kind", "model", *_FIELDS):
        if data.get(name) is None:
            raise SettingError(name, "It is missing. Add it, or save the design again.")
    check_choice("model", data["model"], MODELS)
    chosen = {name: _whole(data[name]) if name in WHOLE_LIMITS else data[name] for name in _FIELDS}
    chosen |= {"graph": data["kind"], "threshold": data.get("threshold")}
    chosen["floor_error"] = data.get("floor_error", Settings.floor_error)
    size = Settings(**{**chosen, "graph": "regular" if data["kind"] == "custom" else data["kind"]})
    if data["kind"] not in REWIRED_KINDS:
        chosen |= _wiring(data, size)
    Settings(**chosen)
    if data["model"] != "receiver":  # those thresholds are for one real look, which is not what the monitor measures
        chosen |= {"threshold": None, "branch_thresholds": None}
    return chosen


def recorded_settings(settings: Settings) -> dict[str, Any]:
    """What a recording stores, so that it replays with the same receiver."""
    if settings.wiring is None:
        return plain_settings(settings)
    return {**plain_settings(settings), "edges": settings.wiring.neighbours(), "thresholds": settings.branch_thresholds}


def parse_recorded_settings(data: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The fields of `Settings`, and warnings."""
    known = {name: _whole(data[name]) for name in plain_settings(Settings()) if data.get(name) is not None}
    if data.get("edges") is not None:
        known |= _wiring(data, Settings(**{**known, "graph": "regular"}))
    elif known.get("graph") == "custom":
        del known["graph"]
        return known, ["The recording does not hold its custom graph, so the adaptive one is used. Give --design."]
    return known, []


def overruled(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Stored fields of `Settings` with the user's on top. Thresholds that were solved for other values are dropped."""
    stale = any(name in given and given[name] != stored.get(name) for name in SOLVED_FOR)
    return {**stored, **({"branch_thresholds": None} if stale else {}), **given}


def _wiring(data: Mapping[str, Any], size: Settings) -> dict[str, Any]:
    thresholds = None if data.get("thresholds") is None else _thresholds(data["thresholds"])
    return {"wiring": _graph(data.get("edges"), size), "branch_thresholds": thresholds}


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _graph(rows: Any, size: Settings) -> SensingGraph:
    if not isinstance(rows, list) or len(rows) != size.branches:
        raise SettingError(
            "edges", f"It must be a list with one list of channels for each of {size.branches} branches."
        )
    for branch, row in enumerate(rows):
        if not isinstance(row, list) or any(type(_whole(channel)) is not int for channel in row):
            raise SettingError("edges", f"Branch {branch} must be a list of whole channel numbers.")
    if sum(map(len, rows)) > MAX_EDGES:
        raise SettingError("edges", f"There are more than {MAX_EDGES:,} edges. Use a sparser graph.")
    return SensingGraph(size.channels, ([int(channel) for channel in row] for row in rows))


def _thresholds(values: Any) -> tuple[float, ...]:
    if not isinstance(values, list) or any(
        type(value) not in (int, float) or not 0 <= value <= 1e6 for value in values
    ):
        raise SettingError("thresholds", "It must be a list of numbers from 0 up, or null to have them solved.")
    return tuple(map(float, values))


def save_floor(path: Path, floor: StoredFloor) -> None:
    with np.errstate(divide="ignore", invalid="ignore"):
        density = np.round(10 * np.log10(floor.density), 3).tolist()
    if not all(abs(level) < _LEVEL_LIMIT_DB for level in density):
        raise InputError(
            "Part of that floor has no usable level, so it is not saved. Learn it from a receiver's noise."
        )
    save_format(
        path, "floor", FLOOR_VERSION, {"low_hz": floor.low_hz, "high_hz": floor.high_hz, "dbfs_per_hz": density}
    )


def load_floor(path: Path) -> StoredFloor:
    data = load_format(path, "floor", FLOOR_VERSION)

    def is_number(value: Any, limit: float) -> bool:
        return type(value) in (int, float) and abs(value) < limit

    low, high, levels = data.get("low_hz"), data.get("high_hz", -math.inf), data.get("dbfs_per_hz")
    if not is_number(low, 1e16) or not is_number(high, 1e16) or low >= high:
        raise InputError(f"{path.name}: the fields 'low_hz' and 'high_hz' must be two frequencies, the lower first.")
    if not isinstance(levels, list) or not levels or not all(is_number(level, _LEVEL_LIMIT_DB) for level in levels):
        raise InputError(f"{path.name}: the field 'dbfs_per_hz' must be a list of levels. Learn the floor again.")
    return StoredFloor(data["low_hz"], data["high_hz"], 10 ** (np.array(levels, float) / 10))
