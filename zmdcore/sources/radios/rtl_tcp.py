"""An RTL-SDR behind rtl_tcp."""

from __future__ import annotations

import socket
import struct
import threading
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from zmdcore.model.errors import InputError, RunError
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.model.units import format_hz
from zmdcore.sources.base import Piece, Source, first_given
from zmdcore.sources.radios.live import POLL_S, Link, LiveSource, parse_address
from zmdcore.sources.samples import Selection, StreamDecoder, parse_format

DEFAULT_RATE_HZ, DEFAULT_CENTER_HZ = 2.4e6, 100e6
_CENTER, _RATE, _GAIN_MODE, _GAIN, _PPM = 1, 2, 3, 4, 5
_GREETING_BYTES = 12
_CONNECT_S = 0.7
# Nothing acknowledges a command, and the server's buffers still hold the old tuning. This much is thrown away.
_SETTLE_S, _SETTLE_SAMPLES = 0.3, 1 << 17


class _Tuning(NamedTuple):
    commands: bytes
    stale_bytes: int


class RtlTcpLink(Link):
    def __init__(self, name: str, address: tuple[str, int], tuning: _Tuning, selection: Selection) -> None:
        self._name, self._commands, self._stale = name, tuning.commands, tuning.stale_bytes
        self._decoder = StreamDecoder(parse_format("cu8"), selection)
        self._greeting = b""
        # Looking up a name cannot be interrupted, so it must not hold up the capture thread.
        self._connecting: Future[socket.socket] = Future()
        self._connector = threading.Thread(target=self._connect, args=(address,), name="zmd-connect", daemon=True)
        self._connector.start()

    def _connect(self, address: tuple[str, int]) -> None:
        try:
            connection = socket.create_connection(address, _CONNECT_S)
            connection.settimeout(POLL_S)
            self._connecting.set_result(connection)
        except OSError as error:
            self._connecting.set_exception(error)

    def receive(self) -> Piece:
        nothing = np.empty(0, np.complex64)
        self._connector.join(POLL_S)
        if not self._connecting.done():
            return nothing
        connection = self._connecting.result()
        try:
            data = connection.recv(_GREETING_BYTES - len(self._greeting) or 1 << 18)
        except TimeoutError:
            return nothing
        if not data:
            raise RunError(f"{self._name} closed the connection. Check that the radio is still plugged in.")
        if len(self._greeting) < _GREETING_BYTES:
            self._greeting += data
            if not b"RTL0".startswith(self._greeting[:4]):
                raise RunError(f"{self._name} answered, but not as an rtl_tcp server. Check the address and port.")
            if len(self._greeting) == _GREETING_BYTES:
                connection.sendall(self._commands)
            return nothing
        skip = min(self._stale, len(data))
        self._stale -= skip
        return self._decoder.feed(data[skip:])

    def close(self) -> None:
        def hang_up(done: Future[socket.socket]) -> None:
            if not done.exception():
                done.result().close()

        self._connecting.add_done_callback(hang_up)
        self._connector.join(_CONNECT_S - POLL_S)


def open_rtl_tcp(address: str, options: SourceOptions) -> Source:
    host, port = parse_address("rtl_tcp", address, 1234)
    rate = round(first_given(options.sample_rate_hz, DEFAULT_RATE_HZ) or 0)
    center_hz = first_given(options.center_hz, DEFAULT_CENTER_HZ) or 0.0
    info = StreamInfo(f"rtl_tcp://{host}:{port}", rate, center_hz, True)
    tuned_hz = round(center_hz + options.offset_hz)
    if not 0 <= tuned_hz < 2**32 or rate >= 2**32:
        raise InputError(
            f"rtl_tcp cannot tune to {format_hz(tuned_hz)} at {format_hz(rate)}. Check the centre, rate and offset."
        )
    commands = [
        (_RATE, rate),
        (_PPM, round(options.ppm)),
        (_CENTER, tuned_hz),
        (_GAIN_MODE, options.gain_db is not None),
    ]
    if options.gain_db is not None:
        commands.append((_GAIN, round(10 * options.gain_db)))
    tuning = _Tuning(
        b"".join(struct.pack(">BI", code, value % 2**32) for code, value in commands),
        2 * max(_SETTLE_SAMPLES, round(_SETTLE_S * rate)),
    )
    selection = Selection(0, True, options.swap_iq)
    source = LiveSource(info, lambda: RtlTcpLink(info.name, (host, port), tuning, selection), options.give_up_s)
    if options.center_hz is None:
        source.notes = [f"No centre was given, so the radio is tuned to {format_hz(center_hz)}."]
    return source
