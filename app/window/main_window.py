"""Puts the session, the centre and the panels together, and remembers how they were left."""

from __future__ import annotations

import logging
from dataclasses import asdict
from pathlib import Path

from PyQt6.QtCore import QByteArray, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QPixmap
from PyQt6.QtWidgets import QDockWidget, QFrame, QMainWindow, QScrollArea, QTabWidget, QWidget

from app.bundled import resource
from app.window.actions.details_dialog import DetailsDialog
from app.window.actions.files import FileActions
from app.window.actions.menus import Menus
from app.window.model.preferences import Preferences, load_preferences, save_preferences
from app.window.model.session import Session
from app.window.panels.display import DisplayPanel
from app.window.panels.graph import GraphPanel
from app.window.panels.holes import HolesPanel
from app.window.panels.source import SourcePanel
from app.window.panels.threshold import ThresholdPanel
from app.window.views.centre import Centre
from app.window.widgets.plain import show_dock
from app.window.widgets.theme import apply_theme, theme_named
from zmdcore.model.config import Config
from zmdcore.model.errors import ZmdError

_PANEL_PX = 390
_TALL_SCREEN_PX = 1000  # from here two panels fit above each other
_SAVE_AFTER_MS = 2000


class MainWindow(QMainWindow):
    def __init__(self, settings_path: Path) -> None:
        super().__init__()
        self._settings_path = settings_path
        preferences, warning = load_preferences(settings_path)
        self.session = session = Session(preferences, self)
        self.files = FileActions(session, self)
        self.centre = Centre(session)
        self.setCentralWidget(self.centre)
        self.source_panel = SourcePanel(session, self.files)
        self.graph_panel = GraphPanel(session)
        self.threshold_panel = ThresholdPanel(session)
        self.holes_panel = HolesPanel(session)
        self.display_panel = DisplayPanel(session, self.files, self.centre.scope)
        panels = (self.source_panel, self.graph_panel, self.threshold_panel, self.holes_panel, self.display_panel)
        names = ("Source", "Graph", "Threshold", "Holes", "Display")
        self.docks = {name: self._dock(name, panel) for name, panel in zip(names, panels, strict=True)}
        self.menus = Menus(self, session, self.files, self.centre, self.docks)
        self.menus.reset_wanted.connect(self.reset)
        self.menus.address_wanted.connect(self.source_panel.ask_for_address)
        self.setAcceptDrops(True)
        icon = QPixmap()
        icon.loadFromData(resource("zmd-monitor.svg"))
        self.setWindowIcon(QIcon(icon))
        self.setWindowTitle("ZMD Monitor")
        self._lay_out()
        self.restoreGeometry(QByteArray.fromBase64(preferences.geometry.encode(errors="ignore")))
        if not self.restoreState(QByteArray.fromBase64(preferences.layout.encode(errors="ignore"))):
            QTimer.singleShot(0, self.docks[self._first_panel].raise_)  # tabs can be raised only once they show

        self._theme = ""
        self._save_soon = QTimer(self)
        self._save_soon.setSingleShot(True)
        self._save_soon.timeout.connect(self._save)
        for signal in (session.changed, session.display_changed):
            signal.connect(lambda: self._save_soon.start(_SAVE_AFTER_MS))
        session.display_changed.connect(self._restyle)
        session.opened.connect(self._retitle)
        session.needs_details.connect(self._ask_details)
        session.prefer(band_plan=preferences.band_plan)
        if warning:
            session.failed.emit(warning)

    def _dock(self, name: str, panel: QWidget) -> QDockWidget:
        scroll, dock = QScrollArea(), QDockWidget(name, self)
        scroll.setWidget(panel)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        dock.setObjectName(name)
        dock.setWidget(scroll)
        return dock

    def _lay_out(self) -> None:
        screen = self.screen()
        assert screen is not None
        room, docks = screen.availableGeometry(), self.docks
        self.resize(max(1000, min(room.width(), 1920)), max(640, min(room.height() - 30, 1050)))
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        stacks = [["Source", "Graph", "Threshold", "Display"], ["Holes"]]
        stacks = stacks if room.height() >= _TALL_SCREEN_PX else [list(docks)]
        for dock in docks.values():
            self.removeDockWidget(dock)
            dock.setFloating(False)
        for first, *_ in stacks:
            self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, docks[first])
        for first, *others in stacks:
            for name in others:
                self.tabifyDockWidget(docks[first], docks[name])
        for dock in docks.values():
            dock.show()
        tops = [docks[stack[0]] for stack in stacks]
        self.resizeDocks(tops, [_PANEL_PX] * len(tops), Qt.Orientation.Horizontal)
        self.resizeDocks(tops, [600, 380][: len(tops)], Qt.Orientation.Vertical)
        self._first_panel = "Graph" if len(stacks) > 1 else "Holes"
        show_dock(docks[self._first_panel])

    def reset(self) -> None:
        """Back to the defaults. The source stays open, with the options that it needs."""
        config = self.session.config
        self._lay_out()
        self.session.prefer(**asdict(Preferences()))
        self.session.open(Config(source=config.source, options=config.options))

    def _restyle(self) -> None:
        if self._theme != self.session.preferences.theme:
            self._theme = self.session.preferences.theme
            apply_theme(theme_named(self._theme))

    def _retitle(self) -> None:
        if info := self.session.snapshot.info:
            self.setWindowTitle(f"{info.name.replace('[*]', '[*][*]')} – ZMD Monitor")

    def _ask_details(self, config: Config, lacking: str) -> None:
        DetailsDialog(self.session, config, lacking, self).open()

    def dragEnterEvent(self, a0: QDragEnterEvent | None) -> None:
        if a0 and _dropped_file(a0):
            a0.acceptProposedAction()

    def dropEvent(self, a0: QDropEvent | None) -> None:
        if a0 and (name := _dropped_file(a0)):
            self.session.open_named(name)
            a0.acceptProposedAction()

    def _save(self) -> None:
        preferences = self.session.preferences
        preferences.geometry = self.saveGeometry().toBase64().data().decode()
        preferences.layout = self.saveState().toBase64().data().decode()
        try:
            save_preferences(self._settings_path, preferences)
        except ZmdError as error:
            logging.getLogger(__name__).warning(str(error))

    def closeEvent(self, a0: QCloseEvent | None) -> None:
        self._save_soon.stop()
        self._save()
        self.session.close()
        super().closeEvent(a0)


def _dropped_file(event: QDropEvent) -> str | None:
    data = event.mimeData()
    return next((url.toLocalFile() for url in (data.urls() if data else []) if url.isLocalFile()), None)
