"""What is drawn over the spectrum and waterfall: band names, markers, watched ranges and highlights."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from app.window.model.session import Session
from app.window.widgets import theme
from zmdcore.model.units import format_hz

_LABEL_PX = 16


def _translucent(colour: str, alpha: int) -> QColor:
    made = QColor(colour)
    made.setAlpha(alpha)
    return made


class Overlay(pg.GraphicsObject):
    """Paints in pixels, so that text keeps its size. With `labels` it also writes names along the top."""

    def __init__(self, session: Session, view: pg.ViewBox, labels: bool) -> None:
        super().__init__()
        self._session, self._view, self._labels = session, view, labels
        self.chosen: tuple[float, float] | None = None
        self.lit: list[tuple[float, float]] = []
        self.setParentItem(view)
        self.setZValue(100)
        view.sigResized.connect(self.prepareGeometryChange)
        session.range_chosen.connect(self._choose)
        session.highlighted.connect(self._light)
        session.display_changed.connect(self.update)

    def _choose(self, span: tuple[float, float] | None) -> None:
        self.chosen = span
        self.update()

    def _light(self, channels: np.ndarray | None) -> None:
        band = self._session.band
        shown = [] if channels is None or band is None else [c for c in channels if c < band.channels]
        self.lit = [(band.edges_hz[c], band.edges_hz[c + 1]) for c in shown] if band else []
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._view.width(), self._view.height())

    def _box(self, low_hz: float, high_hz: float) -> QRectF | None:
        (left, right), width = self._view.viewRange()[0], self._view.width()
        if high_hz < left or low_hz > right:
            return None
        a, b = ((min(max(edge, left), right) - left) / (right - left) * width for edge in (low_hz, high_hz))
        return QRectF(a, 0, max(b - a, 1.0), self._view.height())

    def paint(self, painter: QPainter, *_: Any) -> None:
        preferences = self._session.preferences
        ink = theme.theme_named(preferences.theme).text if self._labels else "#ffffff"
        painter.setClipRect(self.boundingRect())
        if self._labels:
            self._paint_bands(painter, ink)
        for spans, colour, alpha, text in (
            (preferences.watches, theme.SIGNAL, 25, "watched"),
            ([self.chosen] if self.chosen else [], ink, 45, ""),
            (self.lit, ink, 110, ""),
        ):
            for box in filter(None, (self._box(*span) for span in spans)):
                painter.fillRect(box, _translucent(colour, alpha))
                painter.setPen(
                    pg.mkPen(colour, style=Qt.PenStyle.SolidLine if spans is self.lit else Qt.PenStyle.DashLine)
                )
                painter.drawRect(box.adjusted(0, -2, 0, 2))
                if self._labels:
                    painter.drawText(round(box.left()) + 3, 2 * _LABEL_PX, text)
        painter.setPen(QColor(theme.MARKER))
        for marker in preferences.markers:
            if line := self._box(marker, marker):
                painter.fillRect(line, QColor(theme.MARKER))
                if self._labels:
                    band = self._session.band
                    painter.drawText(
                        round(line.left()) + 4, 3 * _LABEL_PX, format_hz(marker, band.bin_hz if band else 1)
                    )

    def _paint_bands(self, painter: QPainter, ink: str) -> None:
        lanes = [-1.0, -1.0]  # where each line of labels is free again
        for allocation in self._session.allocations:
            box = self._box(allocation.low_hz, allocation.high_hz)
            lane = next((k for k, end in enumerate(lanes) if box and box.left() >= end - 0.5), None)
            if box is None or lane is None:
                continue
            lanes[lane] = box.right()
            box = QRectF(box.left(), lane * _LABEL_PX, max(box.width() - 1, 1), _LABEL_PX - 1)
            painter.fillRect(box, _translucent(theme.NEUTRAL, 70))
            painter.setPen(QColor(ink))
            name = painter.fontMetrics().elidedText(allocation.name, Qt.TextElideMode.ElideRight, int(box.width()) - 4)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
