"""The spectrum, the strip of present verdicts and the waterfall, on one frequency axis."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor

from app.window.model.session import Session
from app.window.views.axes import FrequencyAxis, TimeAxis
from app.window.views.overlays import Overlay
from app.window.views.picture import Picture, Rendering, colour_map
from app.window.widgets import theme
from app.window.widgets.plots import style_plot
from zmdcore.engine.history import NOT_CONFIRMED, UNOBSERVED, Row, marks_of, noise_bandwidth, spread, to_db
from zmdcore.model.band import Band
from zmdcore.model.records import detail_of

_AXIS_PX = 74
_SHOWN_S, _FEWEST_ROWS = 15.0, 24
_LEVEL_SLACK_DB = 4.0


class _View(pg.ViewBox):
    """The wheel zooms the frequency axis, and with Shift scrolls through time."""

    scrolled = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.setMouseEnabled(x=True, y=False)
        self.disableAutoRange()

    def wheelEvent(self, ev: Any, axis: int | None = None) -> None:
        if ev.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.scrolled.emit(-1 if ev.delta() > 0 else 1)
            ev.accept()
        else:
            super().wheelEvent(ev, axis)


class Scope(pg.GraphicsLayoutWidget):
    pointed = pyqtSignal(object, object)  # the frequency and the row under the mouse, or None twice
    menu_wanted = pyqtSignal(float)  # at that frequency

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._history = session, session.history
        self.picture = Picture(self._history)
        self.pinned_row: int | None = None  # the top row while looking back; None follows the newest
        self.levels = (-100.0, -40.0)
        self.drawn = 0  # pictures with new rows
        self._band: Band | None = None
        self._strip_key: object = None
        self._theme = ""
        self.ci.setContentsMargins(2, 6, 4, 2)
        self.ci.setSpacing(3)
        self._time_axis = TimeAxis(lambda: self.picture.rows)
        self.spectrum = self.addPlot(0, 0, viewBox=_View(), axisItems={"bottom": FrequencyAxis()})
        self.strip = self.addPlot(1, 0, viewBox=_View())
        self.waterfall = self.addPlot(2, 0, viewBox=_View(), axisItems={"left": self._time_axis})
        self._lay_out()
        self.traces = {name: pg.PlotCurveItem(skipFiniteCheck=True) for name in ("peak", "live", "average", "floor")}
        for curve in self.traces.values():
            self.spectrum.addItem(curve)
        self.strip_image, self.image = (pg.ImageItem(axisOrder="row-major") for _ in range(2))
        self.strip.addItem(self.strip_image)
        self.waterfall.addItem(self.image)
        self.overlays = [Overlay(session, plot.vb, plot is self.spectrum) for plot in (self.spectrum, self.waterfall)]
        self.scene().sigMouseMoved.connect(self._point)
        self.scene().sigMouseClicked.connect(self._click)
        session.ticked.connect(self.redraw)
        session.slowly_ticked.connect(self._set_levels)
        session.display_changed.connect(self._restyle)
        session.opened.connect(lambda: setattr(self, "pinned_row", None))
        session.range_chosen.connect(self._reveal)

    def _lay_out(self) -> None:
        for plot in (self.spectrum, self.strip, self.waterfall):
            plot.hideButtons()
            plot.getAxis("left").setWidth(_AXIS_PX)
            plot.vb.scrolled.connect(lambda steps: self.scroll_by(steps * max(1, self.page_rows // 8)))
        for plot in (self.strip, self.waterfall):
            plot.hideAxis("bottom")
            plot.setXLink(self.spectrum)
        self.spectrum.setLabel("left", "dBFS")
        self.spectrum.getAxis("left").enableAutoSIPrefix(False)
        self.spectrum.getAxis("left").setStyle(maxTickLevel=0)
        self.spectrum.showGrid(x=True, y=True, alpha=0.3)
        self.strip.getAxis("left").setTicks([[(0.5, "now")]])
        self.strip.setYRange(0, 1)
        self.strip.setFixedHeight(20)
        self.waterfall.invertY(True)
        self.colour_bar = pg.ColorBarItem(interactive=False, width=12, colorMapMenu=False)
        self.colour_bar.getAxis("right").setWidth(36)
        self.addItem(self.colour_bar, 2, 1)
        for row, stretch in enumerate((4, 0, 7)):
            self.ci.layout.setRowStretchFactor(row, stretch)

    def _restyle(self) -> None:
        preferences = self._session.preferences
        self.colour_bar.setColorMap(colour_map(preferences.colour_map))
        self.picture.forget()  # the traces are drawn with it, and a paused source brings no new row
        for name in ("peak", "average", "floor"):
            self.traces[name].setVisible(getattr(preferences, f"show_{name}"))
        if self._theme != preferences.theme:
            self._theme, colours = preferences.theme, theme.theme_named(preferences.theme)
            self.setBackground(colours.plot)
            for plot in (self.spectrum, self.strip, self.waterfall, self.colour_bar):
                style_plot(plot, self._session)
            pens = {"live": colours.trace, "peak": theme.SIGNAL, "average": theme.MARKER, "floor": colours.accent}
            for name, colour in pens.items():
                self.traces[name].setPen(pg.mkPen(colour, width=2 if name == "floor" else 1))
        self._set_levels()

    @property
    def span(self) -> tuple[float, float]:
        low, high = self.spectrum.viewRange()[0]
        return low, high

    def zoom(self, factor: float | None) -> None:
        """None shows the whole band."""
        if factor:
            self.spectrum.vb.scaleBy(x=1 / factor)
        elif self._band:
            self.spectrum.setXRange(self._band.low_hz, self._band.high_hz, padding=0)

    def _reveal(self, span: tuple[float, float] | None) -> None:
        if span and not self.span[0] <= span[0] < span[1] <= self.span[1]:
            half = max(self.span[1] - self.span[0], 2 * (span[1] - span[0])) / 2
            self.spectrum.setXRange(sum(span) / 2 - half, sum(span) / 2 + half, padding=0)

    @property
    def newest(self) -> int:
        last = self._history.count - 1
        return last if self.pinned_row is None else min(max(self.pinned_row, self._history.first), last)

    @property
    def page_rows(self) -> int:
        """Never more rows than pixels, or a short burst could fall between two of them."""
        pixels, band, info = max(1, int(self.waterfall.vb.height())), self._session.band, self._session.snapshot.info
        if band is None or info is None:
            return pixels
        samples = info.samples
        frames = min(_SHOWN_S / band.frame_s, samples / band.frame_samples if samples else math.inf)
        return min(pixels, max(_FEWEST_ROWS, math.ceil(frames)))

    def scroll_by(self, rows_back: int) -> None:
        target = max(self.newest - rows_back, min(self._history.first + self.page_rows, self._history.count) - 1)
        self.pinned_row = None if target >= self._history.count - 1 else target

    def _follow(self, band: Band) -> None:
        """The axis belongs to the top row's tuning."""
        old, self._band = self._band, band
        if old is None or (old.low_hz, old.high_hz, old.bin_hz) != (band.low_hz, band.high_hz, band.bin_hz):
            for plot in (self.spectrum, self.strip, self.waterfall):
                plot.setLimits(xMin=band.low_hz, xMax=band.high_hz, minXRange=min(4, band.channels) * band.channel_hz)
            self.zoom(None)

    def _set_levels(self) -> None:
        preferences, levels = self._session.preferences, self.levels
        if not preferences.auto_levels:
            levels = preferences.low_db, max(preferences.high_db, preferences.low_db + 1)
        elif rows := self._rows_for_levels():
            table = np.array([row.level_db for row in rows])
            low = 2 * round(np.percentile(table[:, :: 1 + table.shape[1] // 512], 15) / 2) - 3
            high = max(2 * round(table.max() / 2), low + 30)
            low = max(low, high - 110)
            if abs(low - levels[0]) >= _LEVEL_SLACK_DB or not -3 * _LEVEL_SLACK_DB < high - levels[1] < _LEVEL_SLACK_DB:
                levels = float(low), float(high)
        if levels != self.levels or tuple(self.colour_bar.levels()) != levels:
            self.levels = levels
            self.colour_bar.setLevels(levels)
            self.spectrum.setYRange(levels[0] - 6, levels[1] + 10, padding=0)

    def _rows_for_levels(self) -> list[Row]:
        rows = [row for row in self.picture.rows if row.levels is not None and row.segment.band == self._band]
        rows = [row for row in rows if row.segment.source == rows[0].segment.source]
        return rows[:: 1 + len(rows) // 24]

    def redraw(self) -> None:
        newest, preferences = self.newest, self._session.preferences
        if not (top := self._history.rows(newest, 1)) or not self.isVisible():
            return
        retuned = top[0].segment.band != self._band
        self._follow(top[0].segment.band)
        low, high = self.span
        width = max(1, round(self.waterfall.vb.width() * self.devicePixelRatioF()))
        marks = preferences.show_vacant, preferences.show_disagreements
        rendering = Rendering(low, high, width, self.page_rows, *self.levels, preferences.colour_map, *marks)
        edges = np.linspace(low, high, width + 1)
        if (pixels := self.picture.update(newest, rendering)) is not None:
            self.image.setImage(pixels, autoLevels=False, levels=None)
            self.image.setRect(QRectF(low, 0, high - low, rendering.height))
            self.waterfall.setYRange(0, rendering.height, padding=0)
            self._time_axis.refresh()
            self._draw_traces(top[0], edges)
            self.drawn += 1
            if retuned:
                self._set_levels()
        self._draw_strip(edges)

    def _draw_traces(self, row: Row, edges: np.ndarray) -> None:
        band, frame, live = row.segment.band, self._session.snapshot.frame, self.pinned_row is None
        floor = detail_of(frame).floor if frame and detail_of(frame).segment.band == band else None
        per_bin = noise_bandwidth(row.segment.settings.taper) / band.bins
        powers = {"peak": self._history.peak, "average": self._history.average}
        powers["floor"] = None if floor is None else floor * per_bin
        for name, curve in self.traces.items():
            power = powers.get(name) if live and curve.isVisible() else None
            levels = row.level_db if name == "live" else None if power is None else to_db(power)
            if levels is None:
                curve.clear()
            elif len(levels) * (edges[-1] - edges[0]) > band.span_hz * len(edges):
                curve.setData(
                    (edges[:-1] + edges[1:]) / 2, spread(levels, band.low_hz, band.high_hz, edges, np.maximum)
                )
            else:
                places = np.linspace(band.low_hz, band.high_hz, 2 * len(levels) + 1)[1::2]
                first, stop = places.searchsorted(edges[[0, -1]])
                curve.setData(places[max(0, first - 1) : stop + 1], levels[max(0, first - 1) : stop + 1])

    def _draw_strip(self, edges: np.ndarray) -> None:
        frame = self._session.frame
        if (key := (frame, edges[0], edges[-1], len(edges))) == self._strip_key:
            return
        self._strip_key, colours = (
            key,
            np.array([QColor(c).getRgb() for c in (theme.VACANT, theme.NOT_CONFIRMED, "#666")]),
        )
        kinds = np.full(len(edges) - 1, 2)
        if frame and (band := detail_of(frame).segment.band) == self._band:
            marks = spread(marks_of(frame), band.low_hz, band.high_hz, edges, np.bitwise_or)
            kinds = np.where(marks & UNOBSERVED, 2, marks & NOT_CONFIRMED)
        self.strip_image.setImage(colours.astype(np.uint8)[kinds][None], autoLevels=False, levels=None)
        self.strip_image.setRect(QRectF(edges[0], 0, edges[-1] - edges[0], 1))

    def _at(self, position: QPointF) -> tuple[float | None, Row | None]:
        for plot in (self.spectrum, self.strip, self.waterfall):
            if plot.vb.sceneBoundingRect().contains(position):
                point, rows = plot.vb.mapSceneToView(position), self.picture.rows
                index = int(point.y()) if plot is self.waterfall else 0
                return point.x(), rows[index] if 0 <= index < len(rows) else None
        return None, None

    def _point(self, position: QPointF) -> None:
        self.pointed.emit(*self._at(position))

    def _click(self, event: Any) -> None:
        if (frequency := self._at(event.scenePos())[0]) is None:
            return
        if event.button() == Qt.MouseButton.RightButton:
            self.menu_wanted.emit(frequency)
        elif event.double():
            self.zoom(None)

    def leaveEvent(self, ev: Any) -> None:
        super().leaveEvent(ev)
        self.pointed.emit(None, None)
