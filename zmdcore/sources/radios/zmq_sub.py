"""GNU Radio's ZMQ PUB Sink. With Pass Tags on, messages that were dropped on the way are known."""

from __future__ import annotations

import numpy as np
import zmq
from zmq.utils.monitor import recv_monitor_message

from zmdcore.model.errors import RunError
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.sources.base import Loss, Piece, Source, need_rate
from zmdcore.sources.radios.live import POLL_S, Link, LiveSource, parse_address
from zmdcore.sources.radios.zmq_tags import MAGIC, split_tags
from zmdcore.sources.samples import SampleFormat, Selection, StreamDecoder, parse_format

_QUEUED_MESSAGES, _LONGEST_LOSS_S = 1000, 3600.0


class ZmqLink(Link):
    def __init__(self, info: StreamInfo, endpoint: str, sample_format: SampleFormat, selection: Selection) -> None:
        self._name, self._decoder = (name := info.name), StreamDecoder(sample_format, selection)
        self._rate, self._sample_bytes = info.sample_rate_hz, sample_format.sample_bytes
        self._has_tags: bool | None = None
        self._expected: int | None = None  # the number of the next sample
        self._after_loss = b""
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.SUB)
        self._socket.rcvhwm, self._socket.ipv6 = _QUEUED_MESSAGES, "[" in endpoint
        # ZeroMQ would mend a broken connection unseen, and a frame would span the gap.
        self._socket.reconnect_ivl = -1
        self._events = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED | zmq.EVENT_CLOSED)
        self._socket.subscribe(b"")
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise RunError(f"{name} cannot be reached: {error}. Check the address.") from error

    def receive(self) -> Piece:
        if self._after_loss:
            data, self._after_loss = self._after_loss, b""
            return self._decoder.feed(data)
        if self._socket.poll(int(1000 * POLL_S)):
            data = self._socket.recv_multipart()[-1]  # a key, if the sink has one, comes first
            if self._has_tags is None:
                self._has_tags = data.startswith(MAGIC)
            return self._untag(data) if self._has_tags else self._decoder.feed(data)
        if self._events.poll(0):
            closed = recv_monitor_message(self._events)["event"] == zmq.EVENT_CLOSED
            what = "refused the connection" if closed else "closed the connection"
            raise RunError(f"{self._name} {what}. Check that the flowgraph runs, with a ZMQ PUB Sink there.")
        return np.empty(0, np.complex64)

    def _untag(self, message: bytes) -> Piece:
        if (found := split_tags(message)) is None:
            raise RunError(f"{self._name} sends tags that cannot be read. Set 'Pass Tags' to No in the PUB Sink.")
        (first, data), expected = found, self._expected
        self._expected = first + len(data) // self._sample_bytes
        if expected is None or first == expected:
            return self._decoder.feed(data)
        self._after_loss = data
        lost_s = min(max(0, first - expected) / self._rate, _LONGEST_LOSS_S)
        return Loss(lost_s, f"{self._name} dropped messages. Lower the rate, or raise the sink's high-water mark.")

    def close(self) -> None:
        self._socket.disable_monitor()
        self._context.destroy(linger=0)


def open_zmq(address: str, options: SourceOptions) -> Source:
    host, port = parse_address("zmq", address, None)
    where = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    name, sample_format = f"zmq://{where}", parse_format(options.format or "cf32")
    selection = Selection.of(name, sample_format.columns, sample_format.is_complex, options)
    info = StreamInfo(name, need_rate(name, options.sample_rate_hz), options.center_hz or 0.0, selection.is_complex)
    return LiveSource(info, lambda: ZmqLink(info, f"tcp://{where}", sample_format, selection), options.give_up_s)
