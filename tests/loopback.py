"""A real PulseAudio server whose one sink loops back into its monitor."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support import lacking, wait_for

RATE = 48_000


class Loopback:
    def __init__(self, folder):
        self._folder, self._processes = folder, []
        self.address = f"unix:{folder / 'pa'}"

    def _run(self, *command):
        own = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(self._folder))
        environment = {**os.environ, **own, "PULSE_SERVER": self.address}
        self._processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))

    def start(self):
        (self._folder / "pa").unlink(missing_ok=True)
        self._run(
            *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--disable-shm", "--use-pid-file=no"),
            *("-L", f"module-null-sink sink_name=air rate={RATE} channels=2 norewinds=1"),
            *("-L", f"module-native-protocol-unix auth-anonymous=1 socket={self._folder / 'pa'}"),
        )
        wait_for((self._folder / "pa").exists)

    def play_tone(self, frequency_hz):
        """In noise: cosine on the left and sine on the right, so that it is also an IQ tone above the centre."""
        turns = 2 * np.pi * frequency_hz / RATE * np.arange(60 * RATE)
        noise = np.random.default_rng(0).normal(0, 0.01, (len(turns), 2))
        soundfile.write(self._folder / "tone.wav", 0.2 * np.column_stack((np.cos(turns), np.sin(turns))) + noise, RATE)
        self._run("paplay", "--latency-msec=200", str(self._folder / "tone.wav"))

    def kill(self):
        while self._processes:
            process = self._processes.pop(0)
            process.kill()
            process.wait()


@pytest.fixture
def loopback(own_folders, monkeypatch):
    if not (shutil.which("pulseaudio") and shutil.which("paplay")):
        lacking("PulseAudio is not installed: sudo apt install pulseaudio pulseaudio-utils")
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        server = Loopback(Path(folder))
        monkeypatch.setenv("PULSE_SERVER", server.address)
        try:
            server.start()
            yield server
        finally:
            server.kill()
