"""Edit the degree distributions as counts."""

from __future__ import annotations

from PyQt6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from app.window.model.session import Session
from app.window.widgets.plain import button, label, row
from zmdcore.model.errors import InputError, ZmdError
from zmdcore.model.graph import Degrees, SensingGraph, degrees_of
from zmdcore.model.settings import Settings
from zmdcore.theory.construct import graph_from_degrees

_SPARE_ROWS = 3


class DegreeTable(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.edited = False
        self.table = QTableWidget(0, 3)
        self.table.setHorizontalHeaderLabels(["Degree", "Channels (λ)", "Branches (ρ)"])
        self.table.setToolTip(
            "How many channels and how many branches have each degree. Type in a spare row to add one."
        )
        across, down = self.table.horizontalHeader(), self.table.verticalHeader()
        assert across is not None and down is not None
        across.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        down.hide()
        down.setDefaultSectionSize(22)
        self.table.setTabKeyNavigation(False)
        self.table.itemChanged.connect(self._add_up)
        self.totals = label(kind="note", wrap=True)
        self.build = button("Build", "Build a graph with these degrees, and run it", self._build)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 2, 0, 0)
        layout.addWidget(self.table, 1)
        layout.addWidget(self.totals)
        layout.addWidget(row(self.build, button("Revert", "Show the running graph's degrees", self._revert)))
        self._receiver = session.receiver
        session.changed.connect(self._follow)

    def _follow(self) -> None:
        if self._receiver is not self._session.receiver:
            self._receiver = self._session.receiver
            self._revert()

    def _revert(self) -> None:
        self.edited = False

    def show_graph(self, graph: SensingGraph) -> None:
        if self.edited or self.table.state() == QTableWidget.State.EditingState:
            return
        degrees = degrees_of(graph)
        listed = sorted({*degrees.channels, *degrees.branches})
        self.table.blockSignals(True)
        self.table.setRowCount(len(listed) + _SPARE_ROWS)
        for line, degree in enumerate([*listed, *[-1] * _SPARE_ROWS]):
            cells = (degree if degree >= 0 else "", degrees.channels.get(degree, ""), degrees.branches.get(degree, ""))
            for column, value in enumerate(cells):
                self.table.setItem(line, column, QTableWidgetItem(str(value)))
        self.table.blockSignals(False)
        self._add_up()
        self.edited = False

    def _read(self) -> Degrees:
        channels: dict[int, float] = {}
        branches: dict[int, float] = {}
        for line in range(self.table.rowCount()):
            cells = [item.text().strip() if (item := self.table.item(line, column)) else "" for column in range(3)]
            if not all(cell.isdecimal() and len(cell) < 8 for cell in cells if cell) or (any(cells) and not cells[0]):
                raise InputError(f"Row {line + 1} of the table needs a degree and counts, all whole numbers.")
            for counts, cell in zip((channels, branches), cells[1:], strict=True):
                if cell and int(cell):
                    counts[int(cells[0])] = counts.get(int(cells[0]), 0) + int(cell)
        return Degrees(channels, branches)

    def _add_up(self) -> None:
        self.edited = True
        try:
            degrees = self._read()
        except ZmdError as error:
            self.totals.setText(str(error))
            return
        sides = (("channels", degrees.channels), ("branches", degrees.branches))
        parts = (f"{sum(side.values())} {name}, {sum(d * n for d, n in side.items())} edges" for name, side in sides)
        self.totals.setText("; ".join(parts))

    def _build(self) -> None:
        session = self._session
        try:
            degrees = self._read()
            Settings(channels=int(sum(degrees.channels.values())), branches=int(sum(degrees.branches.values())))
        except ZmdError as error:
            session.report(error)
            return
        seed = session.receiver.settings.seed if session.receiver else 0
        session.jobs.start("design", lambda _: graph_from_degrees(degrees, seed), session.use_graph)
