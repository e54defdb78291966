"""The manual, offline."""

from __future__ import annotations

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtWidgets import QDialog, QTextBrowser, QWidget

from app.bundled import manual_page
from app.window.widgets.plain import button, column, name_controls, row

INTRODUCTION = (
    "The waterfall shows the band over time, newest on top. Teal cells were confirmed vacant; bright ones hold "
    "signals. This scene is simulated: choose your radio or a recording under Source. “Find a frequency” gives the "
    "answer, and F1 opens the guide."
)


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("ZMD Monitor guide")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(860, 640)
        self.page = QTextBrowser()
        self.page.setAccessibleName("The guide")
        self.page.setSource(QUrl.fromLocalFile(str(manual_page("guide.md"))))
        back, close = (
            button("Back", "The page before", self.page.backward),
            button("Close", "Close the guide", self.close),
        )
        column(self, self.page, row(back, close), stretched=self.page)
        name_controls(self)
