"""An evening's work: holes, watches, records, and what is remembered."""

import json
import re

import pytest
import sigmf
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QMessageBox,
    QScrollArea,
)

from tests import air
from tests.support import records_of


def test_open_a_recording_find_the_best_100_khz_export_restart_and_find_the_settings_kept(user, recording, tmp_path):
    user.start().until_verdicts()
    user.act("open", recording)
    user.until_ended()
    user.type(user.panel("Threshold").fields["snr_db"], "12")
    user.until_setting(snr_db=12)
    user.choose(user.panel("Display").choices["colour_map"], "Grey")
    user.until_ended()
    holes = user.panel("Holes")
    user.type(holes.need, "100k")
    user.until(lambda: holes.holes and 100e3 <= holes.holes[0].width_hz < 120e3)
    user.click(holes.table.viewport(), holes.table.visualItemRect(holes.table.item(0, 0)).center())
    low, high = user.scope.overlays[1].chosen
    assert 100e6 + air.hertz(23) <= low < high <= 100e6 + air.hertz(50)
    user.click(holes.copy)
    assert float(QApplication.clipboard().text()) == (low + high) / 2

    user.act("report", tmp_path / "evening")
    user.until_told("Saved")
    answer = re.search(r"best place of 100 kHz is <b>(\S+) MHz", (tmp_path / "evening.html").read_text("utf-8"))
    assert float(answer[1]) * 1e6 == pytest.approx((low + high) / 2, abs=500)

    user.window.docks["Graph"].close()
    user.start().until_verdicts()
    assert user.window.holes_panel.need.text() == "100 kHz"
    assert user.window.threshold_panel.fields["snr_db"].value() == 12
    assert user.window.display_panel.choices["colour_map"].currentText() == "Grey"
    assert user.window.docks["Graph"].isHidden()

    user.act("reset")
    user.until_setting(snr_db=15)
    assert user.window.holes_panel.need.text() == "" and not user.window.docks["Graph"].isHidden()


def test_a_watched_range_alerts_in_the_window_and_the_log(user, recording, tmp_path, cli):
    user.start(recording).until_ended()
    next(a for a in user.centre.menu_at(100e6 + air.hertz(22.5)).actions() if "this channel" in a.text()).trigger()
    user.act("log", tmp_path / "evening")
    user.until_told("Logging to")
    user.act("run")
    user.until_told("is no longer vacant")
    assert user.window.holes_panel.alerts.count() == 1
    user.until_ended()
    user.window.close()
    assert [event["kind"] for event in records_of("evening.jsonl", "event")] == ["watch"]
    assert cli("report evening.jsonl").status == 0 and "no longer vacant" in (tmp_path / "evening.html").read_text()


def test_a_recording_from_the_window_replays_to_the_logged_verdicts(user, tmp_path, cli):
    user.start().until_verdicts()
    user.act("log_frames")
    user.act("log", tmp_path / "live")
    user.act("record", tmp_path / "samples")
    user.until(lambda: (data := tmp_path / "samples.sigmf-data").exists() and data.stat().st_size > 12e6)
    user.window.close()
    sigmf.sigmffile.fromfile("samples.sigmf-meta").validate()
    assert cli("scan samples.sigmf-meta --log replay").status == 0
    began_s = records_of("live.jsonl", "segment")[-1]["start_s"]
    live = [frame["vacant"] for frame in records_of("live.jsonl", "frame") if frame["start_s"] >= began_s]
    assert live == [frame["vacant"] for frame in records_of("replay", "frame")] and any(live)


@pytest.mark.parametrize(("key", "start"), [("holes", "rank,"), ("occupancy", "source,"), ("spectrum", "20")])
def test_tables_are_exported(user, recording, tmp_path, key, start):
    user.start(recording).until_ended()
    user.act(key, tmp_path / "table")
    user.until_told("Saved")
    lines = (tmp_path / "table.csv").read_text().splitlines()
    assert lines[0].startswith(start) and len(lines) > 1


def test_nothing_is_overwritten_unasked(user, recording, tmp_path, monkeypatch):
    user.start(recording).until_ended()
    before = recording.read_bytes()
    user.act("holes", recording)
    user.until_told("already in use")
    (tmp_path / "old.csv").write_text("precious")
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.No)
    user.act("holes", tmp_path / "old")
    user.window.close()
    assert recording.read_bytes() == before and (tmp_path / "old.csv").read_text() == "precious"


def test_the_user_s_band_plan_names_what_is_under_the_cursor(user, recording, tmp_path):
    user.start(recording).until_ended()
    (tmp_path / "plan.csv").write_text("99,9M;100,1M;<i>Mine</i>\n", "utf-8-sig")
    user.answer_file_dialog(tmp_path / "plan.csv")
    user.window.files.load_band_plan()
    user.point(user.scope, user.scope.waterfall.vb, 100e6, 2)
    user.until(lambda: user.centre.readout.text().endswith("<i>Mine</i>"))


JUNK = {"theme": 7, "markers": ["x"], "watches": [[1]], "layout": "é", "row_frames": 0, "band_plan": "gone.csv"}


@pytest.mark.parametrize(
    "stored",
    [
        "\0\0\0",
        {"version": 99},
        JUNK,
        {"common": {"snr_db": "loud", "graph": []}},
        {"sources": {"synthetic": {"chosen": {"channels": -1, "what": 1}, "options": {"ppm": "x"}}, "other": 3}},
        {"sources": {"synthetic": {"chosen": {"what": 1}, "scene": {"read": 1}}}},
    ],
)
def test_damaged_settings_never_stop_the_start(user, stored):
    whole = json.dumps({"format": "zmd-settings", "version": 1, **stored}) if isinstance(stored, dict) else stored
    user.settings_path.write_text(whole)
    user.start().until_verdicts()
    assert user.session.receiver.settings.snr_db == 15
    if "version" in stored or isinstance(stored, str):
        assert user.settings_path.with_suffix(".bak").read_text() == whole


def test_every_control_has_a_tooltip_and_fits_a_small_screen(user, recording):
    user.start(recording).until_ended()
    kinds = (QAbstractButton, QAbstractSpinBox, QAbstractSlider, QComboBox, QLineEdit)
    controls = [c for c in user.window.findChildren(kinds) if not c.objectName().startswith(("qt_", "Scroll"))]
    controls = [c for c in controls if not c.inherits("QScrollBar") and not c.inherits("QTableCornerButton")]
    assert len(controls) > 60 and [c for c in controls if not c.toolTip()] == []
    assert (user.window.width(), user.window.height()) == (1366, 700)
    for name, dock in user.window.docks.items():
        user.panel(name)
        user.qtbot.wait(20)
        scroll = dock.findChild(QScrollArea)
        assert (name, scroll.horizontalScrollBar().maximum(), scroll.verticalScrollBar().maximum()) == (name, 0, 0)
