"""An rtl_tcp server on the loopback interface, with the real one's habits, and faults on request."""

import socket

from app.bench.radio import Emitter, SimulatedRtlTcp

RATE = 2_400_000


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def television(center_hz, over_db=13):
    return Emitter(center_hz - 3.805e6, center_hz + 3.805e6, over_db)


def microphone(center_hz, over_db=20):
    return Emitter(center_hz - 50e3, center_hz + 50e3, over_db)


RtlTcpServer = SimulatedRtlTcp
