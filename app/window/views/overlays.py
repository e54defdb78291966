"""What is drawn over the spectrum and the waterfall: names, holes, the plan, markers and highlights."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from app.window.model.session import Session
from app.window.widgets import theme
from zmdcore.model.config import Span
from zmdcore.model.frequency_plan import FrequencyPlan
from zmdcore.model.units import format_hz
from zmdcore.show.planner import products

_LINE_PX = 16
_BAND_LANES, _LABEL_LANES = 1, 2
LABELS_PX = _LINE_PX * (_BAND_LANES + _LABEL_LANES)  # the spectrum leaves this much free above its traces
_PRODUCT_PX = (12, 6)  # of two transmitters, and of three


def _translucent(colour: str, alpha: int) -> QColor:
    made = QColor(colour)
    made.setAlpha(alpha)
    return made


class Overlay(pg.GraphicsObject):
    """Paints in pixels, so that text keeps its size. Given `level_at`, it also writes labels along the top."""

    def __init__(
        self, session: Session, view: pg.ViewBox, level_at: Callable[[float], float | None] | None = None
    ) -> None:
        super().__init__()
        self._session, self._view, self._level_at = session, view, level_at
        self.chosen: Span | None = None
        self.lit: list[Span] = []
        self.labels: list[tuple[QRectF, str]] = []  # as they were last painted
        self._products: tuple[FrequencyPlan | None, tuple[np.ndarray, ...]] = None, ()
        self.setParentItem(view)
        self.setZValue(100)
        view.sigResized.connect(self.prepareGeometryChange)
        session.range_chosen.connect(self._choose)
        session.highlighted.connect(self._light)
        for changed in (session.display_changed, session.advised, session.changed):
            changed.connect(self.update)

    def _choose(self, span: Span | None) -> None:
        self.chosen = span
        self.update()

    def _light(self, channels: np.ndarray | None) -> None:
        frame = self._session.snapshot.frame
        edges = frame.edges_hz.tolist() if frame else []
        self.lit = [(edges[c], edges[c + 1]) for c in (() if channels is None else channels) if c + 1 < len(edges)]
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._view.width(), self._view.height())

    def _box(self, low_hz: float, high_hz: float) -> QRectF | None:
        (left, right), width = self._view.viewRange()[0], self._view.width()
        if high_hz < left or low_hz > right or right <= left:
            return None
        a, b = ((min(max(edge, left), right) - left) / (right - left) * width for edge in (low_hz, high_hz))
        return QRectF(a, 0, max(b - a, 1.0), self._view.height())

    def paint(self, painter: QPainter, *_: Any) -> None:
        session, preferences = self._session, self._session.preferences
        ink = theme.theme_named(preferences.theme).text if self._level_at else "#ffffff"
        painter.setClipRect(self.boundingRect())
        self.labels, self._pens = [], list[QColor]()
        if self._level_at:
            self._paint_bands(painter, ink)
        self._paint_markers(painter)
        self._paint_plan(painter, ink)
        sweep, listening = session.snapshot.sweep, session.config.listening
        best = [(hole.low_hz, hole.high_hz) for hole in session.advice.holes[:1] if not session.plan]
        for spans, colour, alpha, text in (
            (best, ink, 0, "best"),
            ([] if session.plan else preferences.watches, theme.SIGNAL, 25, "watched"),
            ([self.chosen] if self.chosen else [], ink, 45, ""),
            ([sweep.hop] if sweep else [], theme.NEUTRAL, 90, ""),
            ([(listening.center_hz,) * 2] if listening else [], theme.ALERT, 255, "♪"),
            (self.lit, ink, 110, ""),
        ):
            for box in filter(None, (self._box(*span) for span in spans)):
                painter.fillRect(box, _translucent(colour, alpha))
                painter.setPen(
                    pg.mkPen(colour, style=Qt.PenStyle.SolidLine if spans is self.lit else Qt.PenStyle.DashLine)
                )
                painter.drawRect(box.adjusted(0, -2, 0, 2))
                self._label(painter, box.left(), text)
        painter.setPen(QColor(theme.NEUTRAL))
        for frequency_hz, name, *_ in preferences.bookmarks if self._level_at else ():
            if line := self._box(frequency_hz, frequency_hz):
                painter.fillRect(line, _translucent(theme.NEUTRAL, 130))
                self._label(painter, line.left(), name[:24])
        for (box, text), pen in zip(self.labels, self._pens, strict=True):  # last, so that no line crosses them
            painter.fillRect(box, QColor(theme.theme_named(preferences.theme).plot))
            painter.setPen(pen)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def _label(self, painter: QPainter, x: float, text: str) -> None:
        """In the first lane above the traces that has room; if none has, it is left out."""
        width = painter.fontMetrics().horizontalAdvance(text) + 6
        for lane in range(_LABEL_LANES) if self._level_at and text else ():
            box = QRectF(min(x + 1, self._view.width() - width), (_BAND_LANES + lane) * _LINE_PX, width, _LINE_PX)
            if not any(box.intersects(other) for other, _ in self.labels):
                self.labels.append((box, text))
                self._pens.append(painter.pen().color())
                return

    def _paint_markers(self, painter: QPainter) -> None:
        """Each marker after the first shows how it differs from that one."""
        markers, band = self._session.preferences.markers, self._session.band
        levels = [self._level_at(marker) if self._level_at else None for marker in markers]
        painter.setPen(QColor(theme.MARKER))
        for index, (marker, level) in enumerate(zip(markers, levels, strict=True)):
            if line := self._box(marker, marker):
                painter.fillRect(line, QColor(theme.MARKER))
                step_hz = band.bin_hz if band else 1
                text = format_hz(marker, step_hz) + ("" if level is None else f", {level:.0f} dBFS")
                if index and level is not None and levels[0] is not None:
                    text += f" (Δ {format_hz(marker - markers[0], step_hz)}, {level - levels[0]:+.0f} dB)"
                self._label(painter, line.left(), text)

    def _paint_plan(self, painter: QPainter, ink: str) -> None:
        if (plan := self._session.plan) is None:
            return
        if plan != self._products[0]:
            self._products = plan, products(plan.frequencies_hz + plan.kept_hz)
        (left, right), size = self._view.viewRange()[0], self.boundingRect()
        for frequencies_hz, height in zip(self._products[1] if self._level_at else (), _PRODUCT_PX, strict=False):
            for x in np.unique(
                ((frequencies_hz - left) / max(right - left, 1e-9) * size.width()).round().clip(-1, size.width())
            ):
                painter.fillRect(QRectF(x, size.height() - height, 1, height), QColor(theme.ALERT))
        for number, (frequency_hz, role) in enumerate(plan.roles(), 1):
            if box := self._box(*plan.span_of(frequency_hz)):
                colour = theme.MARKER if role == "use" else theme.NEUTRAL if role == "spare" else theme.SIGNAL
                painter.fillRect(box.adjusted(-0.5, 0, 0.5, 0), _translucent(colour, 190))
                painter.setPen(QColor(ink))
                self._label(painter, box.right(), str(number) if role == "use" else role)

    def _paint_bands(self, painter: QPainter, ink: str) -> None:
        free_from = -1.0
        for allocation in self._session.allocations:
            if (box := self._box(allocation.low_hz, allocation.high_hz)) is None or box.left() < free_from - 0.5:
                continue
            free_from, box = box.right(), QRectF(box.left(), 0, max(box.width() - 1, 1), _LINE_PX - 1)
            painter.fillRect(box, _translucent(theme.NEUTRAL, 70))
            painter.setPen(QColor(ink))
            metrics, name = painter.fontMetrics(), allocation.name
            name = (
                name.split(" ")[-1]
                if metrics.horizontalAdvance(name) > box.width() - 4 and name[-1:].isdigit()
                else name
            )
            painter.drawText(
                box,
                Qt.AlignmentFlag.AlignCenter,
                metrics.elidedText(name, Qt.TextElideMode.ElideRight, int(box.width()) - 2),
            )
