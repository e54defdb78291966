"""The middle of the window: messages, figures, the pictures, their legend and the cursor's readout."""

from __future__ import annotations

import numpy as np
from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtGui import QColor, QCursor, QPixmap
from PyQt6.QtWidgets import QApplication, QHBoxLayout, QMenu, QScrollBar, QSizePolicy, QTabWidget, QVBoxLayout, QWidget

from app.window.model.session import Session
from app.window.views.axes import row_time
from app.window.views.banner import Banner
from app.window.views.occupancy import OccupancyView
from app.window.views.scope import Scope
from app.window.views.scoreboard import Scoreboard
from app.window.views.transport import Transport
from app.window.widgets import theme
from app.window.widgets.plain import button, label, row
from zmdcore.engine.history import NOT_CONFIRMED, UNOBSERVED, Row
from zmdcore.formats.bandplan import names_at
from zmdcore.model.records import detail_of
from zmdcore.model.units import format_hz, format_range

_HINT = "Wheel: zoom. Drag: pan. Shift+wheel: look back. Right-click: markers and watches."
_LEGEND = (
    (theme.VACANT, "vacant"),
    (theme.NOT_CONFIRMED, "not confirmed"),
    ("#666666", "no data"),
    (theme.MISSED, "hole not found"),
    (theme.WRONG, "wrong call"),
)


def _key(colour: str, text: str) -> QWidget:
    swatch, patch = label(), QPixmap(12, 12)
    patch.fill(QColor(colour))
    swatch.setPixmap(patch)
    swatch.setStyleSheet(f"border: 1px solid {theme.NEUTRAL}")
    swatch.setFixedSize(14, 14)
    return row(swatch, label(text + "  ", "note"))


class Centre(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.banner, self.scoreboard, self.transport = Banner(session), Scoreboard(session), Transport(session)
        self.scope, self.occupancy = Scope(session), OccupancyView(session)
        self.scroll_bar = QScrollBar()
        self.scroll_bar.setToolTip("Look back through the waterfall. Capture goes on.")
        self.scroll_bar.valueChanged.connect(self._scrolled)
        self.live = button("Back to live", "Show the newest rows again (Home)", self.go_live)
        self._keys = [_key(*entry) for entry in _LEGEND]
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(row(self.scope, self.scroll_bar), "Waterfall")
        self.tabs.addTab(self.occupancy, "Occupancy")
        self.tabs.setCornerWidget(row(self.live, *self._keys))
        self.readout = label(_HINT, "note")
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        layout, foot = QVBoxLayout(self), QHBoxLayout()
        layout.setContentsMargins(6, 2, 2, 4)
        layout.setSpacing(4)
        for widget in (self.scoreboard, self.banner, self.tabs, self.transport):
            layout.addWidget(widget, int(widget is self.tabs))
        foot.addWidget(self.readout)
        layout.addLayout(foot)
        self.scope.pointed.connect(self._read_out)
        self.scope.menu_wanted.connect(lambda frequency: self.menu_at(frequency).popup(QCursor.pos()))
        self.tabs.currentChanged.connect(self._refresh)
        session.slowly_ticked.connect(self._refresh)
        session.display_changed.connect(self._refresh)

    def go_live(self) -> None:
        self.scope.pinned_row = None
        self._refresh()

    def _scrolled(self, back: int) -> None:
        self.scope.pinned_row = self._session.history.count - 1 - back if back else None

    def _refresh(self) -> None:
        history, page, on_waterfall = self._session.history, self.scope.page_rows, not self.tabs.currentIndex()
        for index, key in enumerate(self._keys):
            key.setVisible(on_waterfall and (index < 3 or self._session.preferences.show_disagreements))
        self.readout.setVisible(on_waterfall)
        self.live.setVisible(on_waterfall and self.scope.pinned_row is not None)
        if not self.scroll_bar.isSliderDown():
            with QSignalBlocker(self.scroll_bar):
                back = history.count - 1 - self.scope.newest
                self.scroll_bar.setRange(0, max(back, history.count - history.first - page))
                self.scroll_bar.setPageStep(page)
                self.scroll_bar.setValue(back)

    def _read_out(self, frequency: float | None, under: Row | None) -> None:
        band = under.segment.band if under else None
        if frequency is None or under is None or band is None or not band.low_hz <= frequency < band.high_hz:
            self.readout.setText(_HINT)
            self._session.channel_pointed.emit(None)
            return
        place = (frequency - band.low_hz) / band.span_hz
        channel, mark = int(place * band.channels), under.marks[int(place * len(under.marks))]
        parts = [format_hz(frequency, band.bin_hz), row_time(under, 2)]
        if (levels := under.level_db) is not None:
            parts.append(f"{levels[int(place * len(levels))]:.0f} dBFS")
        verdict = "no data" if mark & UNOBSERVED else "not confirmed" if mark & NOT_CONFIRMED else "vacant"
        parts += [f"channel {channel}: {verdict}", under.cause or self._cleared_by(channel, under)]
        parts.append(names_at(self._session.allocations, frequency, frequency))
        self.readout.setText("   |   ".join(filter(None, parts)))
        self._session.channel_pointed.emit(channel if band == self._session.band else None)

    def _cleared_by(self, channel: int, under: Row) -> str:
        frame = self._session.snapshot.frame
        if frame is None or (detail := detail_of(frame)).segment.band != under.segment.band:
            return ""
        if detail.graph is None or detail.levels is None or detail.thresholds is None:
            return ""
        branches = detail.graph.edge_branches[detail.graph.edge_channels == channel]
        silent = branches[np.less(detail.levels, detail.thresholds)[branches]]
        if not len(branches):
            return "now unheard"
        listed = ", ".join(map(str, (silent if len(silent) else branches)[:8]))
        return f"now cleared by branch {listed}" if len(silent) else f"now in loud branch {listed}"

    def menu_at(self, frequency: float) -> QMenu:
        session, preferences, band = self._session, self._session.preferences, self._session.band
        menu = QMenu(self)
        menu.aboutToHide.connect(menu.deleteLater)
        frequency, span, clipboard = round(frequency), self.scope.span, QApplication.clipboard()
        text = format_hz(frequency, band.bin_hz if band else 1)
        if clipboard:
            menu.addAction(f"Copy {text}", lambda: clipboard.setText(str(frequency)))
        menu.addAction("Add a marker here", lambda: session.prefer(markers=[*preferences.markers, frequency]))
        if preferences.markers:
            menu.addAction("Remove all markers", lambda: session.prefer(markers=[]))
        menu.addSeparator()
        if band and (channels := band.channels_in(frequency, frequency + band.bin_hz / 100)).stop > channels.start:
            own = band.edges_hz[[channels.start, channels.stop]].tolist()
            menu.addAction("Watch this channel", lambda: session.prefer(watches=[*preferences.watches, own]))
        menu.addAction(
            f"Watch what is in view, {format_range(*span)}",
            lambda: session.prefer(watches=[*preferences.watches, list(span)]),
        )
        menu.addAction("Monitor only what is in view", lambda: session.change(span=span))
        menu.addSeparator()
        menu.addAction("Show the whole band", lambda: self.scope.zoom(None))
        return menu
