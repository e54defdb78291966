"""Axes in real units."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import pyqtgraph as pg

from zmdcore.engine.history import Row
from zmdcore.model.units import hz_unit

_FREQUENCY_LABEL_PX = 105


def row_time(row: Row, digits: int = 1) -> str:
    """The local time of day if the source has a clock, and otherwise the place in the source."""
    if utc := row.segment.utc_at(row.start_s):
        return f"{utc.astimezone():%H:%M:%S.%f}"[: 9 + digits].rstrip(".")
    seconds = round(max(0.0, row.segment.position_s + row.start_s - row.segment.start_s), digits)
    minutes, seconds = divmod(seconds, 60)
    clock = f"{seconds:0{digits + 2 + bool(digits)}.{digits}f}"
    return f"{minutes:.0f}:{clock}" if minutes < 60 else f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{clock}"


class FrequencyAxis(pg.AxisItem):
    def __init__(self) -> None:
        super().__init__("bottom")

    def tickSpacing(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, float]]:
        least = max(abs(maxVal - minVal), 1e-9) * _FREQUENCY_LABEL_PX / max(size, 1)
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(step * decade for step in (1, 2, 5, 10) if step * decade >= least), 0.0)]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        size, unit = hz_unit(max(map(abs, self.range)))
        digits = max(0, math.ceil(math.log10(size / spacing) - 1e-9))
        return [f"{value / size + 0:.{digits}f} {unit}" for value in values]


class TimeAxis(pg.AxisItem):
    """Labels fixed places with the true time of the row that is there now."""

    def __init__(self, rows: Callable[[], list[Row]]) -> None:
        super().__init__("left")
        self._rows = rows

    def tickValues(self, minVal: float, maxVal: float, size: float) -> Any:
        height = abs(maxVal - minVal)
        step = max(1, round(height * 70 / max(size, 1)))
        return [(step, [index + 0.5 for index in range(step // 4, min(int(height), len(self._rows())), step)])]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        rows = self._rows()
        between_s = spacing * (rows[0].end_s - rows[0].start_s) if rows else 1.0
        digits = 1 if between_s >= 0.2 else 2 if between_s >= 0.02 else 3
        return [row_time(rows[int(value)], digits) if int(value) < len(rows) else "" for value in values]

    def refresh(self) -> None:
        self.picture = None
        self.update()
