"""The Source panel: what is heard, its tuning, the span, and the noise floor."""

from __future__ import annotations

from typing import Any

from PyQt6.QtWidgets import QLineEdit, QWidget

from app.window.actions.files import FileActions
from app.window.model.session import Session
from app.window.widgets.fields import Frequency
from app.window.widgets.plain import Choice, Form, Number, button, check, label, row
from zmdcore.model.config import Raster
from zmdcore.model.errors import InputError
from zmdcore.model.settings import REAL_LIMITS
from zmdcore.model.units import format_duration, format_hz, format_width
from zmdcore.sources.registry import scheme_of

_RADIOS = ("rtl_tcp", "soapy")
_READINGS = {(None, False): "Automatic", (True, False): "IQ", (True, True): "IQ, swapped", (False, False): "Real"}
_USUAL_GAIN_DB = 30.0


class SourcePanel(QWidget):
    def __init__(self, session: Session, files: FileActions) -> None:
        super().__init__()
        self._session = session
        self._form = form = Form(self)
        self.address = QLineEdit()
        self.address.setToolTip(
            "A file, soundcard:NAME, rtl_tcp://HOST:PORT, soapy:ARGS or zmq://HOST:PORT; then Enter"
        )
        self.address.returnPressed.connect(lambda: session.open_named(self.address.text().strip()))
        self.about = label(kind="note", wrap=True)
        form.addRow("Source", self.address)
        form.addRow(self.about)
        self._add_tuning(form)
        self._add_span(form)
        form.heading("Noise floor")
        self.floor_state = label(kind="note", wrap=True)
        self.learn = button(
            "Learn now", "Take what is heard now as pure noise. Do it with the antenna off.",
            lambda: session.set_floor(None, learn=True),
        )  # fmt: skip
        self.automatic = button("Automatic", "Find the floor under the signals again", lambda: session.set_floor(None))
        form.addRow(self.floor_state)
        form.addRow(
            row(
                self.learn,
                self.automatic,
                button("Save…", "Save the present floor", files.save_floor),
                button("Load…", "Use a saved floor", files.load_floor),
            )
        )
        session.changed.connect(self._refresh)
        session.slowly_ticked.connect(self._describe_floor)

    def _add_tuning(self, form: Form) -> None:
        session = self._session

        def retune(name: str) -> Any:
            return lambda value: session.tune(**{name: value})

        self.center = Frequency(session, "from the source", "The centre frequency, like 433.92M", retune("center_hz"))
        self.rate = Frequency(session, "from the source", "Samples a second, like 2.4M", retune("sample_rate_hz"))
        self.reading = Choice(
            _READINGS, "Whether two channels are I and Q", lambda how: session.tune(iq=how[0], swap_iq=how[1])
        )
        self.channel = Number((0, 255), "Which input of a source that has several", retune("input_channel"))
        self.gain = Number((-20, 120), "The radio's gain", retune("gain_db"), 1, " dB")
        self.agc = check(
            "Automatic", "Let the radio set its gain. A fixed gain keeps the floor steadier.",
            lambda on: session.tune(gain_db=None if on else self.gain.value()),
        )  # fmt: skip
        self._gain_row = row(self.gain, self.agc)
        self.ppm = Number((-1000, 1000), "The error of the radio's crystal", retune("ppm"), 1, " ppm")
        self.offset = Frequency(
            session, "none", "Added to the centre when tuning: 125M for a common upconverter",
            lambda value: session.tune(offset_hz=value or 0.0),
        )  # fmt: skip
        self.occupancy = Number(
            (0, 1), "How busy the scene is", lambda v: session.set_scene(scene_occupancy=v), 1, " %", 100
        )
        self.snr = Number(
            REAL_LIMITS["snr_db"][1:],
            "The scene's weakest signal",
            lambda v: session.set_scene(scene_snr_db=v),
            1,
            " dB",
        )
        form.heading("Tuning")
        for text, widget in (
            ("Centre", self.center),
            ("Sample rate", self.rate),
            ("Read as", self.reading),
            ("Input channel", self.channel),
            ("Gain", self._gain_row),
            ("Correction", self.ppm),
            ("Converter offset", self.offset),
            ("Scene's occupancy", self.occupancy),
            ("Scene's SNR", self.snr),
        ):
            form.addRow(text, widget)

    def _add_span(self, form: Form) -> None:
        session = self._session
        self.low = Frequency(session, "lowest", "The lower end of the span to monitor", self._set_span)
        self.high = Frequency(session, "highest", "The upper end of the span to monitor", self._set_span)
        self.raster = Frequency(session, "none", "Make the sub-channels the real ones, like 25k", self._set_raster)
        self.raster_center = Frequency(session, "0 Hz", "The centre of any one real channel", self._set_raster)
        form.heading("Span")
        form.addRow("From, to", row(self.low, self.high))
        form.addRow("Channel raster", self.raster)
        form.addRow("A channel lies at", self.raster_center)

    def _set_span(self, _value: float | None) -> None:
        if (info := self._session.snapshot.info) is None:
            return
        lowest, highest = info.span
        low, high = (
            end if edit.value is None else edit.value for edit, end in ((self.low, lowest), (self.high, highest))
        )
        if low >= high:
            self._session.report(InputError("The span is empty. Put the lower frequency first."))
        else:
            self._session.change(span=None if (low, high) == (lowest, highest) else (low, high))

    def _set_raster(self, _value: float | None) -> None:
        step_hz = self.raster.value
        self._session.change(raster=Raster(step_hz, self.raster_center.value or 0.0) if step_hz else None)

    def ask_for_address(self, example: str) -> None:
        self.address.setText(example)
        self.address.setFocus()

    def _refresh(self) -> None:
        session = self._session
        config, info, band, traffic = session.config, session.snapshot.info, session.band, session.snapshot.traffic
        if not session.settled:
            return
        options, scheme = config.options, scheme_of(config.source)
        if not self.address.hasFocus():
            self.address.setText(config.source)
        for widgets, shown in (
            ((self._gain_row, self.ppm, self.offset), scheme in _RADIOS),
            ((self.occupancy, self.snr), traffic is not None),
            ((self.reading, self.channel), scheme in ("file", "soundcard")),
        ):
            for widget in widgets:
                self._form.setRowVisible(widget, shown)
        if info is None or band is None:
            return
        length = f", {format_duration(info.duration_s)} long" if info.duration_s else ""
        self.about.setText(
            f"{'IQ' if info.is_complex else 'Real'} at {format_hz(info.sample_rate_hz).replace('Hz', 'S/s')}{length}. "
            f"{band.channels} channels of {format_width(band.channel_hz)}, frames of {1000 * band.frame_s:,.1f} ms."
        )
        self.center.show_value(info.center_hz)
        self.rate.show_value(info.sample_rate_hz)
        self.reading.show_value((options.iq, options.swap_iq))
        self.channel.show_value(options.input_channel)
        self.agc.setChecked(options.gain_db is None)
        self.gain.setEnabled(options.gain_db is not None)
        self.gain.show_value(_USUAL_GAIN_DB if options.gain_db is None else options.gain_db)
        self.ppm.show_value(options.ppm or 0.0)
        self.offset.show_value(options.offset_hz or None)
        if traffic:
            self.occupancy.show_value(traffic[0])
            self.snr.show_value(traffic[1])
        for edits, values in (
            ((self.low, self.high), config.choices.span),
            ((self.raster, self.raster_center), config.raster),
        ):
            for edit, value in zip(edits, values or (None, None), strict=True):
                edit.show_value(value)

    def _describe_floor(self) -> None:
        if (now := self._session.snapshot).info:
            fixed = "A stored floor is in use: it follows the gain down, and never learns a signal."
            text = fixed if now.floor_is_stored else "Found under the signals, from branch measurements alone."
            self.floor_state.setText(text if now.floor is not None else "Learning, one channel for each branch…")
            self.automatic.setEnabled(now.floor_is_stored)
