"""Predicted and measured figures, side by side."""

from __future__ import annotations

import math

from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QFrame, QGridLayout, QLabel, QSizePolicy, QWidget

from app.window.model.session import Session
from app.window.widgets.plain import label
from zmdcore.audit.score import TRUTH
from zmdcore.engine.snapshot import State
from zmdcore.model.status import CALIBRATING, IN_DOUBT, NO_DATA
from zmdcore.model.units import format_share
from zmdcore.theory.cost import Cost

_STATES = {CALIBRATING: "Learning the floor", NO_DATA: "No data", IN_DOUBT: "Floor in doubt"}
_TILE_PX = 135
_TILES = (
    ("p_zd", "Holes found (P_ZD)", "The share of free cells that were called vacant"),
    ("p_wzd", "Wrong calls (P_WZD)", "The share of vacant calls that were wrong"),
    ("miss", "Signals missed", "The share of busy cells that were called vacant"),
)


class Scoreboard(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._layout = QGridLayout(self)
        self._tiles: list[QFrame] = []
        self._layout.setSpacing(4)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self.state, self.detail = self._tile("Now", "The verdicts of the latest frame")
        self.figures = {
            name: self._tile(title, f"{tip}, over the last 1,000 frames or so") for name, title, tip in _TILES
        }
        self.scorer = self._tile("Measured against", "What the measured figures take for the truth")
        self.cost = self._tile(
            "Cost in samples", "What the integrators deliver, over what one converter for the span would"
        )
        session.slowly_ticked.connect(self._refresh)

    def resizeEvent(self, a0: QResizeEvent | None) -> None:
        """Tiles that do not fit go into further rows."""
        columns = max(1, min(len(self._tiles), self.width() // _TILE_PX))
        columns = math.ceil(len(self._tiles) / math.ceil(len(self._tiles) / columns))
        for index, tile in enumerate(self._tiles):
            self._layout.addWidget(tile, *divmod(index, columns))
            self._layout.setColumnStretch(index, int(index < columns))

    def _tile(self, title: str, tip: str) -> tuple[QLabel, QLabel]:
        tile = QFrame()
        tile.setProperty("kind", "tile")
        tile.setToolTip(tip)
        tile.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        grid, figure, note = QGridLayout(tile), label("–", "figure"), label(kind="note")
        grid.setContentsMargins(10, 3, 6, 3)
        grid.setVerticalSpacing(0)
        for widget in (label(title, "note"), figure, note):
            grid.addWidget(widget)
        self._layout.addWidget(tile, 0, len(self._tiles))
        self._tiles.append(tile)
        return figure, note

    def _refresh(self) -> None:
        now, frame, receiver = self._session.snapshot, self._session.frame, self._session.receiver
        if receiver is None:
            self.state.setText("No source")
            self.detail.setText("")
            return
        if now.state is State.ENDED:
            state = "Ended"
        elif now.state is State.PAUSED:
            state = "Paused"
        elif now.sweep:
            state = "Sweeping"
        elif frame is None:
            state = "No data" if now.gap_cause else "Starting"
        else:
            state = _STATES.get(frame.status) or f"{frame.vacant.sum()} vacant"
        self.state.setText("Withheld" if state == "0 vacant" and now.audit_doubt else state)
        clipping = frame is not None and frame.clipped
        self.detail.setText(
            "clipping!" if clipping else f"L = {receiver.settings.channels}, M = {receiver.settings.branches}"
        )
        if now.observing is not None:
            self.detail.setText(f"observing {now.observing:.0%} of the time")
        cost = Cost.of(receiver.settings)
        self.cost[0].setText(format_share(cost.nyquist_share))
        self.cost[1].setText(f"{cost.integrators:,} integrators")
        p_zd, p_wzd = now.figures.predicted_p_zd, now.figures.predicted_p_wzd
        bound = f"limit {format_share(receiver.settings.max_miss)} a branch"
        notes = {
            "p_zd": f"predicted {format_share(p_zd)}",
            "p_wzd": f"predicted {format_share(p_wzd)}",
            "miss": bound if receiver.settings.threshold is None else "threshold set by hand",
        }
        for name, (figure, note) in self.figures.items():
            figure.setText(format_share(getattr(now.figures, name)))
            note.setText(notes[name])
        truth = now.scored_against == TRUTH
        self.scorer[0].setText("The truth" if truth else "Energy detector" if now.scored_against else "Nothing")
        self.scorer[1].setText(
            "known exactly" if truth else "with every sample" if now.scored_against else "this run is not scored"
        )
