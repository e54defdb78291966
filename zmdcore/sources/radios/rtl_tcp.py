"""An RTL-SDR behind rtl_tcp, or another radio behind a server that speaks its protocol."""

from __future__ import annotations

import socket
import struct
import threading
import time
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace

import numpy as np

from zmdcore.model.errors import InputError, RunError, WrongStreamError
from zmdcore.model.stream import Limits, SourceOptions, StreamInfo
from zmdcore.model.units import format_hz, format_rate
from zmdcore.sources.base import Piece, Refusal, Source, first_given
from zmdcore.sources.radios.arrival import RateMeter, Settling
from zmdcore.sources.radios.live import POLL_S, Link, LiveSource, Retune, Tuned, parse_address
from zmdcore.sources.samples import Selection, StreamDecoder, parse_format

DEFAULT_RATE_HZ, DEFAULT_CENTER_HZ, FIRST_GAIN_DB = 2.4e6, 100e6, 30.0
_CENTER, _RATE, _GAIN_MODE, _GAIN, _PPM, _DIRECT_SAMPLING, _BIAS_TEE = 1, 2, 3, 4, 5, 9, 14
_GREETING_BYTES, _RSP_MAGIC, _RSP_BYTES = 12, b"RSP0", 45  # rsp_tcp -E adds its own greeting to the usual one
_BLOCK_BYTES = 1 << 18  # in which the server sends
_CONNECT_S, _GREETING_S = 0.7, 2.0
_SETTLE_S = 0.3  # thrown away after connecting, while the server's buffers still hold its own tuning
_RTL_RATES_HZ = ((225_001, 300_000), (900_001, 3_200_000))
_GAINS_DB = (0.0, 49.6)
_USUAL_RATES_HZ = (250e3, 1.024e6, 1.4e6, 1.8e6, 2.048e6, 2.4e6, 2.56e6)
_TUNERS = {
    1: ("E4000", 52e6, 2200e6),
    2: ("FC0012", 22e6, 948.6e6),
    3: ("FC0013", 22e6, 1100e6),
    4: ("FC2580", 146e6, 924e6),
    5: ("R820T", 24e6, 1766e6),
    6: ("R828D", 24e6, 1766e6),
}
_DIRECT_HZ, _PROTOCOL_HZ = 28.8e6, 2**32 - 1
_LIFT = ", or add --any-tuning if the server only poses as that tuner"


def _limits(tuner: int, options: SourceOptions) -> Limits:
    name, low_hz, high_hz = "rtl_tcp's protocol", 0.0, float(_PROTOCOL_HZ)
    named = not options.any_tuning and (options.direct_sampling or tuner in _TUNERS)
    if named:
        name, low_hz, high_hz = ("direct sampling", 0.0, _DIRECT_HZ) if options.direct_sampling else _TUNERS[tuner]
        name = name if options.direct_sampling else f"this radio's {name} tuner"
    shift_hz = options.offset_hz
    return Limits(
        low_hz - shift_hz, high_hz - shift_hz, name, _GAINS_DB, _USUAL_RATES_HZ, remedy=_LIFT if named else ""
    )


def _packed(commands: Iterable[tuple[int, float]]) -> bytes:
    return b"".join(struct.pack(">BI", code, round(value) % 2**32) for code, value in commands)


class RtlTcpLink(Link):
    def __init__(self, address: tuple[str, int], info: StreamInfo, options: SourceOptions) -> None:
        self._info, self._options, rate = info, options, info.sample_rate_hz
        self._decoder = StreamDecoder(parse_format("cu8"), Selection(0, True, options.swap_iq))
        self._greeting, self._greeted, self._began_s = b"", False, time.monotonic()
        self._stale = max(_BLOCK_BYTES, 2 * round(_SETTLE_S * rate))
        self._meter, self._rate_is_usual = RateMeter(rate), any(low <= rate <= high for low, high in _RTL_RATES_HZ)
        self._lock = threading.Lock()
        self._received, self._block_ended_s = 0, 0.0
        self._retune: Retune | None = None
        self._settling: Settling | None = None
        self._answer: Tuned | None = None
        # Looking up a name cannot be interrupted, so it must not hold up the capture thread.
        self._connecting: Future[socket.socket] = Future()
        self._connector = threading.Thread(target=self._connect, args=(address,), name="zmd-connect", daemon=True)
        self._connector.start()

    def _connect(self, address: tuple[str, int]) -> None:
        try:
            connection = socket.create_connection(address, _CONNECT_S)
            connection.settimeout(POLL_S)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._connecting.set_result(connection)
        except OSError as error:
            self._connecting.set_exception(error)

    def receive(self) -> Piece | Tuned:
        self._connector.join(POLL_S)
        with self._lock:
            if self._answer and not self._stale:
                answer, self._answer = self._answer, None
                return answer
        nothing = np.empty(0, np.complex64)
        if not self._connecting.done():
            return nothing
        if not self._greeted:
            return self._greet() or nothing
        data = self._read(_BLOCK_BYTES - self._received % _BLOCK_BYTES)
        self._count(len(data))
        skip = min(self._stale, len(data))
        self._stale -= skip
        samples = self._decoder.feed(data[skip:])
        # An RTL2832 refuses other rates in silence, so they are not believed until they have been measured.
        return samples if self._rate_is_usual or self._meter.is_confirmed else nothing

    def _read(self, most: int, flags: int = 0) -> bytes:
        try:
            data = self._connecting.result().recv(most, flags)
        except TimeoutError:
            return b""
        if not data:
            raise RunError(f"{self._info.name} closed the connection. Check that the radio is still plugged in.")
        return data

    def _greet(self) -> StreamInfo | None:
        info, options = self._info, self._options
        self._greeting += self._read(_GREETING_BYTES - len(self._greeting))
        if not b"RTL0".startswith(self._greeting[:4]):
            raise RunError(f"{info.name} answered, but not as an rtl_tcp server. Check the address and port.")
        if len(self._greeting) < _GREETING_BYTES:
            if time.monotonic() > self._began_s + _GREETING_S:
                raise RunError(
                    f"{info.name} accepts the connection but says nothing, as rtl_tcp does while it serves another "
                    "program. Close that one."
                )
            return None
        limits = _limits(int.from_bytes(self._greeting[4:8], "big"), options)
        limits.check(info.center_hz, info.center_hz)
        self._info = replace(info, limits=limits)
        commands: list[tuple[int, float]] = [(_RATE, info.sample_rate_hz)]
        commands += [] if options.ppm is None else [(_PPM, options.ppm)]
        commands += [(_DIRECT_SAMPLING, "iq".index(options.direct_sampling) + 1)] if options.direct_sampling else []
        commands += [(_BIAS_TEE, 1)] if options.bias_tee else []
        commands += [(_CENTER, info.center_hz + options.offset_hz), (_GAIN_MODE, info.gain_db is not None)]
        commands += [] if info.gain_db is None else [(_GAIN, 10 * info.gain_db)]
        self._connecting.result().sendall(_packed(commands))
        if self._read(len(_RSP_MAGIC), socket.MSG_PEEK) == _RSP_MAGIC:
            self._stale, self._received = self._stale + _RSP_BYTES, -_RSP_BYTES
        with self._lock:
            self._greeted = True
            self._send_retune()
        return self._info

    def _count(self, size: int) -> None:
        now_s, asked_hz = time.monotonic(), self._info.sample_rate_hz
        with self._lock:
            self._received += size
            if not size or self._received % _BLOCK_BYTES:
                return
            if self._retune and self._settling and self._settling.ends_with(now_s, now_s - self._block_ended_s):
                self._answer, self._settling = Tuned(self._retune.number, self._info), None
            self._block_ended_s = now_s
        if true_hz := self._meter.add(_BLOCK_BYTES // 2, now_s):
            raise WrongStreamError(
                f"{self._info.name} sends about {format_rate(true_hz)}, not {format_rate(asked_hz)}, so the axis "
                "would be wrong. An RTL-SDR takes 226k to 300k and 901k to 3.2M; on a slow network, use less."
            )

    def tune(self, retune: Retune) -> None:
        with self._lock:
            self._retune = retune
            if self._greeted:
                self._send_retune()

    def _send_retune(self) -> None:
        if (retune := self._retune) is None or (limits := self._info.limits) is None:
            return
        self._answer = self._settling = None
        try:
            limits.check(retune.center_hz, retune.center_hz)
        except InputError as error:
            self._answer = Tuned(retune.number, Refusal(str(error)))
            return
        commands = [(_CENTER, retune.center_hz + self._options.offset_hz)]
        if retune.gain_db is not None and retune.gain_db != self._info.gain_db:
            commands.append((_GAIN, 10 * retune.gain_db))
            self._info = replace(self._info, gain_db=retune.gain_db)
        self._info = replace(self._info, center_hz=retune.center_hz)
        with suppress(OSError):  # the next read will tell
            self._connecting.result().sendall(_packed(commands))
        block_s = _BLOCK_BYTES / 2 / self._info.sample_rate_hz
        self._settling = Settling(block_s, time.monotonic(), self._received % _BLOCK_BYTES > 0)

    def close(self) -> None:
        def hang_up(done: Future[socket.socket]) -> None:
            if not done.exception():
                if self._greeted and self._options.bias_tee:  # the server would leave it on
                    with suppress(OSError):
                        done.result().sendall(_packed([(_BIAS_TEE, 0)]))
                done.result().close()

        self._connecting.add_done_callback(hang_up)
        self._connector.join(_CONNECT_S - POLL_S)


def open_rtl_tcp(address: str, options: SourceOptions) -> Source:
    host, port = parse_address("rtl_tcp", address, 1234)
    rate = round(first_given(options.sample_rate_hz, DEFAULT_RATE_HZ) or 0)
    center_hz = first_given(options.center_hz, DEFAULT_CENTER_HZ) or 0.0
    gain_db = None if options.agc else min(max(first_given(options.gain_db, FIRST_GAIN_DB) or 0.0, 0.0), _GAINS_DB[1])
    limits = _limits(0, replace(options, direct_sampling=None))
    limits.check(center_hz, center_hz)
    if rate > _PROTOCOL_HZ:
        raise InputError(f"rtl_tcp cannot sample at {format_rate(rate)}. Use a rate like 2.4M.")
    gain_db = options.gain_db if options.any_tuning and options.gain_db is not None and not options.agc else gain_db
    info = StreamInfo(f"rtl_tcp://{host}:{port}", rate, center_hz, True, limits=limits, gain_db=gain_db)
    source = LiveSource(info, lambda: RtlTcpLink((host, port), info, options), options.give_up_s)
    if options.center_hz is None:
        source.notes = [f"No centre was given, so the radio is tuned to {format_hz(center_hz)}."]
    return source
