"""The Holes panel: which frequency should I use?"""

from __future__ import annotations

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QHeaderView,
    QListWidget,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from app.window.model.session import Session
from app.window.widgets import theme
from app.window.widgets.fields import Frequency
from app.window.widgets.plain import Choice, Form, button, label, on_screen, row
from zmdcore.advice.ranges import check_need
from zmdcore.advice.survey import Survey
from zmdcore.model.errors import ZmdError
from zmdcore.model.hole import Advice, Hole
from zmdcore.model.records import Event
from zmdcore.model.units import format_duration, format_hz, format_range, format_share, format_width

_COLUMNS = {
    "Centre": "The middle of the range",
    "Width": "How wide the range is",
    "Clear": "The share of the time in which its worst channel had been vacant when it was last heard",
    "Level": "How far it stands over the noise floor between bursts",
    "Observed": "For how long it was observed",
}
_RECENT = {0.0: "Whole survey", 5.0: "Last 5 s", 30.0: "Last 30 s", 300.0: "Last 5 min", 3600.0: "Last hour"}
_TICKS_BETWEEN_UPDATES = 4
_MOST_ALERTS = 50


class HolesPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.holes: Sequence[Hole] = []
        self.rows: list[Hole] = []  # the holes, and then the doubtful places
        self.chosen: Hole | None = None
        self._ticks = 0
        self.need = Frequency(
            session, "any width", "The width that you need, like 200k", lambda hz: session.prefer(need_hz=hz or 0.0)
        )
        self.answer = label(wrap=True)
        self.table = self._make_table()
        self.copy = button("Copy frequency", "Copy the chosen range's centre, in Hz", self._copy)
        self.watch = button("Watch", "Tell me when the chosen range stops being vacant", self._watch)
        self.unwatch = button("Stop watching", "Forget all watched ranges", lambda: session.prefer(watches=[]))
        self.watched = label(kind="note", wrap=True)
        self.alerts = QListWidget()
        self.alerts.setToolTip("Alerts from watched ranges, newest first")
        self.alerts.setWordWrap(True)
        self.alerts.setMaximumHeight(90)
        self.alerts.hide()
        form, layout = Form(), QVBoxLayout(self)
        self.restart = button("New survey", "Forget the evidence so far (Ctrl+N)", session.new_survey)
        self.recent = Choice(_RECENT, "The time to rank by", lambda seconds: session.prefer(recent_s=seconds))
        self.why = label(kind="note", wrap=True)
        form.addRow("I need", self.need)
        form.addRow("Rank by", row(self.recent, self.restart))
        layout.setContentsMargins(8, 6, 8, 4)
        layout.addLayout(form)
        for widget in (
            self.answer,
            self.table,
            self.why,
            row(self.copy, self.watch, self.unwatch),
            self.watched,
            self.alerts,
        ):
            layout.addWidget(widget, int(widget is self.table))
        self._choose(None)
        session.slowly_ticked.connect(self._tick)
        session.display_changed.connect(self._refresh)
        session.opened.connect(lambda: self._choose(None))
        session.noticed.connect(self._alert)

    def _make_table(self) -> QTableWidget:
        table = QTableWidget(0, len(_COLUMNS))
        table.setToolTip("Holes, best first, and then doubtful places in grey. Click one to see where and why.")
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        table.setAlternatingRowColors(True)
        table.setShowGrid(False)
        table.setAutoScroll(False)
        for column, (title, tip) in enumerate(_COLUMNS.items()):
            table.setHorizontalHeaderItem(column, item := QTableWidgetItem(title))
            item.setToolTip(tip)
        across, down = table.horizontalHeader(), table.verticalHeader()
        assert across is not None and down is not None
        across.setHighlightSections(False)
        down.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        down.setDefaultSectionSize(22)
        down.hide()
        table.itemSelectionChanged.connect(self._selected)
        return table

    def _refresh(self) -> None:
        preferences = self._session.preferences
        self.need.show_value(preferences.need_hz or None)
        own = {preferences.recent_s: f"Last {format_duration(preferences.recent_s)}"}
        self.recent.fill({**_RECENT, **own, **_RECENT}.items())
        self.recent.show_value(preferences.recent_s)
        self.unwatch.setEnabled(bool(preferences.watches))
        spans = "; ".join(format_range(*span) for span in preferences.watches)
        self.watched.setText(f"Watching {spans}." if spans else "")
        self.watched.setVisible(bool(spans))
        self._ask()

    def _tick(self) -> None:
        self._ticks += 1
        if on_screen(self) and (self._ticks % _TICKS_BETWEEN_UPDATES == 0 or not self.holes):
            self._ask()

    def _ask(self) -> None:
        need_hz = self._session.preferences.need_hz
        try:
            if band := self._session.band:
                check_need(need_hz, band.span_hz)
        except ZmdError as error:
            self._show(Advice())
            self.answer.setText(str(error))
            return
        self._session.ask("holes", Survey.advice, self._show)

    def _show(self, advice: Advice) -> None:
        self.holes, self.rows = advice.holes, [*advice.holes, *advice.doubtful]
        self.table.blockSignals(True)
        self.table.setRowCount(len(self.rows))
        self.table.clearSelection()
        for line, hole in enumerate(self.rows):
            doubtful = line >= len(self.holes)
            cells = (
                format_hz(hole.center_hz, hole.width_hz / 100),
                format_width(hole.width_hz),
                "doubtful" if doubtful else format_share(hole.clear_share),
                "–" if hole.level_db is None else f"{hole.level_db:+z.1f} dB",
                format_duration(hole.observed_s),
            )
            for column, text in enumerate(cells):
                self.table.setItem(line, column, item := QTableWidgetItem(text))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                item.setToolTip(f"{format_range(hole.low_hz, hole.high_hz)}. {hole.reason}")
                if doubtful:
                    item.setForeground(QColor(theme.NEUTRAL))
            if self.chosen and (hole.low_hz, hole.high_hz) == (self.chosen.low_hz, self.chosen.high_hz):
                self.table.selectRow(line)
        self.table.blockSignals(False)
        self._share_width()
        answer = "No such range can be recommended yet."
        if best := next(iter(self.holes), None):
            answer = (
                f"Best: {format_range(best.low_hz, best.high_hz)}, clear for {format_share(best.clear_share)} of the "
                f"{format_duration(best.observed_s)} observed."
            )
        self.answer.setText(" ".join([answer, *advice.notes]))

    def _share_width(self) -> None:
        table, viewport = self.table, self.table.viewport()
        table.resizeColumnsToContents()
        widths = [table.columnWidth(column) for column in range(len(_COLUMNS))]
        spare = max(0, (viewport.width() if viewport else 0) - sum(widths)) // len(widths)
        for column, width in enumerate(widths):
            table.setColumnWidth(column, width + spare)

    def _selected(self) -> None:
        items = self.table.selectedItems()
        self._choose(self.rows[items[0].row()] if items else None)

    def _choose(self, hole: Hole | None) -> None:
        self.chosen = hole
        self.why.setText(hole.reason if hole else "")
        self.why.setVisible(hole is not None)
        self.copy.setEnabled(hole is not None)
        self.watch.setEnabled(hole is not None)
        self._session.range_chosen.emit(hole and (hole.low_hz, hole.high_hz))

    def _copy(self) -> None:
        if self.chosen and (clipboard := QApplication.clipboard()):
            clipboard.setText(f"{self.chosen.center_hz:.0f}")

    def _watch(self) -> None:
        watches = self._session.preferences.watches
        if self.chosen and (span := [self.chosen.low_hz, self.chosen.high_hz]) not in watches:
            self._session.prefer(watches=[*watches, span])

    def _alert(self, event: Event) -> None:
        if event.kind == "watch":
            segment = self._session.snapshot.segment
            utc = segment.utc_at(event.time_s) if segment else None
            when = f"{utc.astimezone():%H:%M:%S}" if utc else format_duration(event.time_s)
            self.alerts.insertItem(0, f"{when}: {event.message}")
            self.alerts.takeItem(_MOST_ALERTS)
            self.alerts.show()
