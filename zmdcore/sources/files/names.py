"""The tuning that SDR programs write into file names."""

from __future__ import annotations

import re
from datetime import UTC, datetime
from typing import NamedTuple

_GQRX = re.compile(r"gqrx_(\d{8}_\d{6})_(\d{1,12})_(\d{1,10})_fc", re.IGNORECASE | re.ASCII)
_SHARP_TIME = re.compile(r"(\d{8}_\d{6})Z", re.ASCII)
_QUANTITY = re.compile(
    r"(?<![a-z0-9.,])(\d{1,12}(?:[.,]\d{1,9})?) ?([kmg]?)(hz|sps|s/s)?(?![a-z0-9])", re.IGNORECASE | re.ASCII
)
_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


class NameHints(NamedTuple):
    center_hz: float | None = None
    sample_rate_hz: float | None = None
    format: str | None = None
    utc: datetime | None = None


def parse_name(stem: str) -> NameHints:
    """Read a file's name without its extension, as rtl_433, gqrx, SDR++ and SDR# write it."""
    if match := _GQRX.search(stem):
        return NameHints(float(match[2]), float(match[3]) or None, "cf32", _utc(match[1]))
    centres, rates = [], []
    for number, prefix, unit in _QUANTITY.findall(stem):
        value = round(float(number.replace(",", ".")) * _SCALES[prefix.lower()], 3)
        if unit.lower() == "hz" or (not unit and prefix == "M"):  # a small m is a wavelength, as in 20m
            centres.append(value)
        elif unit or prefix.lower() == "k":
            rates.append(value)
    # Two different rates in one name leave it unknown.
    rate = rates[0] if len(set(rates)) == 1 and rates[0] >= 1 else None
    time = _SHARP_TIME.search(stem)
    return NameHints(centres[0] if centres else None, rate, None, _utc(time[1]) if time else None)


def _utc(stamp: str) -> datetime | None:
    try:
        time = datetime.strptime(stamp, "%Y%m%d_%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return None
    return time if 1900 < time.year < 9000 else None
