"""This design against a hopping bank and the full-rate FFT."""

from __future__ import annotations

from PyQt6.QtWidgets import QWidget

from app.window.model.session import Session
from app.window.widgets.plain import Table, column, label
from zmdcore.experiments.rivals import RIVALS, Outcome, compare_rivals
from zmdcore.model.settings import Settings
from zmdcore.model.units import format_share

_HOLD_FRAMES, _CELLS = 50, 200_000
_COLUMNS = {
    "Receiver": "The hopping bank has the same branches as ZMD. The FFT needs every sample.",
    "Holes": "The share of holes found",
    "Missed": "The share of busy cells that were called vacant",
    "Bursts": "The share of short bursts that were caught",
}


class RivalsTable(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._compared: Settings | None = None
        self.table, self.verdict = (
            Table(_COLUMNS, "The same traffic and the same promise"),
            label(kind="note", wrap=True),
        )
        column(self, self.table, self.verdict, stretched=self.table)

    def follow(self, settings: Settings) -> None:
        if self.isVisible() and settings is not self._compared:
            self._compared, frames = settings, max(40, min(800, _CELLS // settings.channels))
            self.table.fill([])
            self.verdict.setText("Simulating…")
            self._session.jobs.start(
                "rivals", lambda told: compare_rivals(settings, _HOLD_FRAMES, frames, told), self._show
            )

    def _show(self, found: dict[str, Outcome]) -> None:
        self.table.fill([[name, *(format_share(each[0]) for each in outcome)] for name, outcome in found.items()])
        ours, bank = found[RIVALS[0]], found[RIVALS[1]]
        holes = "more" if ours.found[0] > bank.found[0] else "fewer"
        bursts = "more" if ours.caught[0] > bank.caught[0] else "no more"
        self.verdict.setText(
            f"At the same cost, ZMD finds {holes} holes than the bank, and catches {bursts} bursts. "
            f"Simulated, with signals that last {_HOLD_FRAMES} frames."
        )
