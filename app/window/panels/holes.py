"""The Holes panel: which frequency should I use?"""

from __future__ import annotations

from PyQt6.QtCore import Qt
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
from app.window.widgets.fields import Frequency
from app.window.widgets.plain import Form, button, label, on_screen, row
from zmdcore.advice.holes import Hole, check_need
from zmdcore.model.errors import ZmdError
from zmdcore.model.records import Event
from zmdcore.model.units import format_duration, format_hz, format_range, format_share, format_width

_COLUMNS = {
    "Centre": "The middle of the range",
    "Width": "How wide the range is",
    "Vacant": "The share of observed time in which all of it was vacant",
    "Now": "How long it has been vacant without a break",
    "Longest": "Its longest free run",
}
_TICKS_BETWEEN_UPDATES = 4
_MOST_ALERTS = 50


class HolesPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.holes: list[Hole] = []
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
        form.addRow("I need", row(self.need, self.restart))
        layout.setContentsMargins(8, 6, 8, 4)
        layout.addLayout(form)
        for widget in (self.answer, self.table, row(self.copy, self.watch, self.unwatch), self.watched, self.alerts):
            layout.addWidget(widget, int(widget is self.table))
        self._choose(None)
        session.slowly_ticked.connect(self._tick)
        session.display_changed.connect(self._refresh)
        session.opened.connect(lambda: self._choose(None))
        session.noticed.connect(self._alert)

    def _make_table(self) -> QTableWidget:
        table = QTableWidget(0, len(_COLUMNS))
        table.setToolTip("The best ranges of the whole session, best first. Click one to see it on the waterfall.")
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
            self._show([])
            self.answer.setText(str(error))
            return
        self._session.ask("holes", lambda survey: survey.holes(need_hz), self._show)

    def _show(self, holes: list[Hole]) -> None:
        self.holes = holes
        self.table.blockSignals(True)
        self.table.setRowCount(len(holes))
        self.table.clearSelection()
        for line, hole in enumerate(holes):
            cells = (
                format_hz(hole.center_hz, hole.width_hz / 100),
                format_width(hole.width_hz),
                format_share(hole.share),
                format_duration(hole.current_s) if hole.current_s else "–",
                format_duration(hole.longest_s),
            )
            for column, text in enumerate(cells):
                self.table.setItem(line, column, item := QTableWidgetItem(text))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                item.setToolTip(
                    f"{format_range(hole.low_hz, hole.high_hz)}, observed for {format_duration(hole.observed_s)}"
                )
            if self.chosen and (hole.low_hz, hole.high_hz) == (self.chosen.low_hz, self.chosen.high_hz):
                self.table.selectRow(line)
        self.table.blockSignals(False)
        self._share_width()
        if not holes:
            self.answer.setText("No such range has been confirmed vacant yet.")
            return
        best = holes[0]
        self.answer.setText(
            f"Best: {format_range(best.low_hz, best.high_hz)}, vacant for {format_share(best.share)} of the "
            f"{format_duration(best.observed_s)} observed{'' if best.current_s else ', but not in the latest frame'}."
        )

    def _share_width(self) -> None:
        table, viewport = self.table, self.table.viewport()
        table.resizeColumnsToContents()
        widths = [table.columnWidth(column) for column in range(len(_COLUMNS))]
        spare = max(0, (viewport.width() if viewport else 0) - sum(widths)) // len(widths)
        for column, width in enumerate(widths):
            table.setColumnWidth(column, width + spare)

    def _selected(self) -> None:
        items = self.table.selectedItems()
        self._choose(self.holes[items[0].row()] if items else None)

    def _choose(self, hole: Hole | None) -> None:
        self.chosen = hole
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
