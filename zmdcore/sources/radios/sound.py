"""A sound card or a loopback device, mono or as stereo IQ. The library is only ever imported in a child process."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from zmdcore.model.errors import InputError, RunError
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.sources.base import Piece, Source, first_given
from zmdcore.sources.radios.child import ChildLink
from zmdcore.sources.radios.live import LiveSource
from zmdcore.sources.samples import Selection

DEFAULT_RATE_HZ = 48_000
_BLOCK_S = 0.02


def _library() -> Any:
    try:
        import soundcard
    except Exception as error:  # it asserts, among other things, when there is no server
        raise InputError(
            "No sound server was found. Start PulseAudio or PipeWire (with pipewire-pulse and libpulse0 installed), "
            "or choose another source."
        ) from error
    return soundcard


def list_devices() -> Iterator[tuple[str, str]]:
    """(source, description) of each input."""
    for device in _library().all_microphones(include_loopback=True):
        yield f"soundcard:{device.id}", device.name + (" (loopback)" if device.isloopback else "")


def _find(name: str) -> Any:
    library = _library()
    devices = library.all_microphones(include_loopback=True)
    if not name and devices:
        return library.default_microphone()
    wanted = name.lower()
    matches = [device for device in devices if wanted in (str(device.id).lower(), device.name.lower())] or [
        device for device in devices if wanted in str(device.id).lower() or wanted in device.name.lower()
    ]
    if not matches:
        what = f"no sound input '{name}'" if name else "no sound input"
        raise InputError(f"There is {what}. Run 'zmd-monitor devices' to list them.")
    return matches[0]


def capture(name: str, rate: int, options: SourceOptions) -> Iterator[Piece]:
    device = _find(name)
    # One channel alone is garbled on Windows, so take two wherever there are two.
    columns = min(device.channels, max(2, 2 * options.input_channel + 2))
    selection = Selection.of(device.name, columns, False, options)
    block = max(64, round(rate * _BLOCK_S))
    try:
        with device.recorder(samplerate=rate, channels=columns, blocksize=block) as recorder:
            while True:
                yield selection.apply(recorder.record(block).astype("float32"))
    except RuntimeError as error:
        raise RunError(f"The sound server stopped delivering {device.name}. Check that it is running.") from error


def open_sound(name: str, options: SourceOptions) -> Source:
    rate = round(first_given(options.sample_rate_hz, DEFAULT_RATE_HZ) or 0)
    info = StreamInfo(f"soundcard:{name}".rstrip(":"), rate, options.center_hz or 0.0, bool(options.iq))
    if not 1000 <= rate <= 768_000:
        raise InputError(f"A sound card cannot sample at {rate:,} Hz. Use a rate like 48k or 192k.")
    return LiveSource(info, lambda: ChildLink(info.name, capture, name, rate, options), options.give_up_s)
