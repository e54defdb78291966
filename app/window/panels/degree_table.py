"""Edit the degree distributions as counts, or as the paper's fractions."""

from __future__ import annotations

import re
from fractions import Fraction

from PyQt6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from app.window.model.session import Session
from app.window.widgets.plain import button, label, row
from zmdcore.model.errors import InputError, ZmdError
from zmdcore.model.graph import Degrees, SensingGraph, degrees_of
from zmdcore.model.settings import Settings
from zmdcore.theory.construct import degrees_from_shares, graph_from_degrees

_SPARE_ROWS = 3
_WHOLE, _AMOUNT = re.compile(r"\d{1,7}"), re.compile(r"\d{1,7}(/[1-9]\d{0,6})?|[01]?[.,]\d{1,9}")


class DegreeTable(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.edited = False
        self.table = QTableWidget(0, 3)
        self.table.setHorizontalHeaderLabels(["Degree", "Channels (λ)", "Branches (ρ)"])
        self.table.setToolTip(
            "How many channels and branches have each degree: counts, or fractions like 1/4. A spare row adds one."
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
        are_shares = False
        for line in range(self.table.rowCount()):
            degree, *cells = (
                item.text().strip() if (item := self.table.item(line, place)) else "" for place in range(3)
            )
            if any(cells) and not (_WHOLE.fullmatch(degree) and all(_AMOUNT.fullmatch(cell) for cell in cells if cell)):
                raise InputError(
                    f"Row {line + 1} of the table needs a degree and counts, all whole numbers, or fractions."
                )
            for counts, cell in zip((channels, branches), cells, strict=True):
                if amount := Fraction(cell.replace(",", ".") or 0):
                    are_shares |= amount.denominator > 1
                    counts[int(degree)] = counts.get(int(degree), 0) + (
                        float(amount) if amount.denominator > 1 else int(amount)
                    )
        if (are_shares or sum(channels.values()) == 1) and (receiver := self._session.receiver):
            return degrees_from_shares(receiver.settings.channels, Degrees(channels, branches))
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
