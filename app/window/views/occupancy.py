"""Occupancy over the whole session, by frequency and by time."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF

from app.window.model.session import Session
from app.window.views.axes import FrequencyAxis
from app.window.widgets import theme
from app.window.widgets.plots import style_plot
from zmdcore.engine.sinks.waterfall import spread
from zmdcore.survey.observation import Survey

_MOST_COLUMNS = 768


class OccupancyView(pg.GraphicsLayoutWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setToolTip("The share of observed time that was not confirmed vacant: an upper bound on occupancy")
        self._by_channel = self.addPlot(0, 0, axisItems={"bottom": FrequencyAxis()}, enableMenu=False)
        self._map = self.addPlot(1, 0, enableMenu=False)
        self.setAccessibleName("Occupancy")
        self._by_channel.setLabel("left", "Not confirmed (%)")
        self._by_channel.setYRange(0, 100)
        self._map.hideAxis("bottom")
        self._map.setXLink(self._by_channel)
        for plot in (self._by_channel, self._map):
            plot.hideButtons()
            plot.setMouseEnabled(False, False)
            plot.getAxis("left").setWidth(98)
            plot.getAxis("left").enableAutoSIPrefix(False)
        self.curve = self._by_channel.plot(stepMode="center", fillLevel=0, brush=theme.SIGNAL, pen=None)
        self.image = pg.ImageItem(axisOrder="row-major")
        self._map.addItem(self.image)
        self._bar = pg.ColorBarItem((0, 100), 12, pg.colormap.get("cividis"), interactive=False, colorMapMenu=False)
        self._bar.setImageItem(self.image)
        self.addItem(self._bar, 1, 1)
        self.ci.layout.setRowStretchFactor(0, 3)
        self.ci.layout.setRowStretchFactor(1, 7)
        session.slowly_ticked.connect(self._ask)
        session.display_changed.connect(self._restyle)

    def _restyle(self) -> None:
        self.setBackground(theme.theme_named(self._session.preferences.theme).plot)
        for plot in (self._by_channel, self._map, self._bar):
            style_plot(plot, self._session)

    def _ask(self) -> None:
        if self.isVisible():
            self._session.ask("occupancy", self._gather, self._draw)

    @staticmethod
    def _gather(survey: Survey) -> tuple | None:
        observation = survey.current
        if observation is None or not observation.timeline.observed_s.sum():
            return None
        timeline = observation.timeline
        times = timeline.start_s, timeline.rows * timeline.step_s
        return observation.edges_hz, timeline.not_confirmed(whole=True), timeline.not_confirmed(), *times

    def _draw(self, data: tuple | None) -> None:
        self.curve.setVisible(data is not None)
        self.image.setVisible(data is not None)
        if data is None:
            return
        edges, whole, table, start_s, length_s = data
        low, high = edges[0], edges[-1]
        columns = np.linspace(low, high, min(len(edges), _MOST_COLUMNS + 1))
        scale, unit = (3600, "h") if length_s > 10_000 else (60, "min") if length_s > 200 else (1, "s")
        self.curve.setData(columns, np.nan_to_num(100 * spread(whole, low, high, columns, np.fmax)))
        self.image.setImage(100 * spread(table, low, high, columns, np.fmax), autoLevels=False)
        self.image.setRect(QRectF(low, start_s / scale, high - low, length_s / scale))
        self._by_channel.setXRange(low, high, padding=0)
        self._map.setYRange(start_s / scale, (start_s + length_s) / scale, padding=0)
        self._map.setLabel("left", f"Session time ({unit})")
