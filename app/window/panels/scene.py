"""The Scene panel: the simulated band."""

from __future__ import annotations

from PyQt6.QtWidgets import QWidget

from app.window.actions.files import FileActions
from app.window.model.session import Session
from app.window.widgets.plain import Form, Number, label
from zmdcore.model.settings import REAL_LIMITS


class ScenePanel(QWidget):
    def __init__(self, session: Session, files: FileActions) -> None:
        super().__init__()
        self._session = session
        self.occupancy = Number(
            (0, 1), "How busy the scene is", lambda v: session.amend(scene_occupancy=v), 1, " %", 100
        )
        self.snr = Number(
            REAL_LIMITS["snr_db"][1:], "The scene's weakest signal", lambda v: session.amend(scene_snr_db=v), 1, " dB"
        )
        self.about = label(kind="note", wrap=True)
        form = Form(self)
        form.addRow(self.about)
        form.addRow("Occupancy", self.occupancy)
        form.addRow("Weakest signal", self.snr)
        session.changed.connect(self._refresh)

    def _refresh(self) -> None:
        traffic = self._session.snapshot.traffic
        self.about.setText(
            "What is on the air in this simulation." if traffic else "This source is no scene. Choose one at the top."
        )
        for field, value in zip((self.occupancy, self.snr), traffic or (0.0, 0.0), strict=True):
            field.setEnabled(traffic is not None)
            if self._session.settled:
                field.show_value(value)
