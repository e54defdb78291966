"""An rtl_tcp server on the loopback interface, with faults on request."""

import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np

from tests import air

RATE = 250_000


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class RtlTcpServer:
    """Sends noise with a carrier a quarter of the band up, in pieces of odd size.

    After each connection's commands come `stale` bytes of the old tuning, which are all 255.
    """

    def __init__(self, greeting=b"RTL0\0\0\0\x05\0\0\0\x1d", port=0, stale=100_000):
        self._listener = socket.create_server(("127.0.0.1", port))
        self._listener.settimeout(0.05)
        self._greeting, self._stale = greeting, stale
        self.address = f"rtl_tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self.sessions = []  # the commands of each connection
        self.stalled = self.unplugged = self._stopped = False
        samples = air.noise(0, 64) + air.carrier(64, 96.5, 25)
        self._data = np.round(10 * samples.view(np.float32) + 127.5).clip(0, 254).astype(np.uint8).tobytes()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def _serve(self):
        while not self._stopped:
            with suppress(OSError), self._listener.accept()[0] as connection:
                if not self.unplugged:
                    self._talk(connection)

    def _talk(self, connection):
        connection.settimeout(1)
        for byte in self._greeting:
            connection.sendall(bytes([byte]))
        self.sessions.append(list(struct.iter_unpack(">Bi", connection.recv(100))))
        connection.sendall(b"\xff" * self._stale)
        position = 0
        while not (self._stopped or self.unplugged):
            time.sleep(0.005)
            if not self.stalled:
                piece = self._data[position : position + 20_001]
                connection.sendall(piece)
                position = (position + len(piece)) % len(self._data)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stopped = True
        self._thread.join()
        self._listener.close()
