"""Radios behind the SoapySDR C library, version 0.8, loaded with ctypes in a child process."""

from __future__ import annotations

import ctypes
import ctypes.util
import time
from collections.abc import Iterator
from ctypes import POINTER, byref, c_bool, c_char_p, c_double, c_int, c_long, c_longlong, c_size_t, c_void_p
from dataclasses import replace
from typing import Any

import numpy as np

from zmdcore.model.errors import InputError, RunError
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.sources.base import Loss, Piece, Source, first_given
from zmdcore.sources.radios.child import ChildLink
from zmdcore.sources.radios.live import POLL_S, LiveSource
from zmdcore.sources.radios.rtl_tcp import DEFAULT_CENTER_HZ, DEFAULT_RATE_HZ
from zmdcore.sources.samples import Selection

_RX, _TIMEOUT, _OVERFLOW = 1, -1, -4
_BLOCK_S, _SETTLE_S = 0.02, 0.1
_OVERFLOWED = "The radio's buffer overflowed, so samples were lost. Lower the sample rate."


class _Kwargs(ctypes.Structure):
    _fields_ = (("size", c_size_t), ("keys", POINTER(c_char_p)), ("vals", POINTER(c_char_p)))


_CHANNEL = (c_void_p, c_int, c_size_t)
_SIGNATURES: dict[str, tuple[Any, tuple]] = {
    "enumerateStrArgs": (POINTER(_Kwargs), (c_char_p, POINTER(c_size_t))),
    "makeStrArgs": (c_void_p, (c_char_p,)),
    "unmake": (c_int, (c_void_p,)),
    "lastError": (c_char_p, ()),
    "setSampleRate": (c_int, (*_CHANNEL, c_double)),
    "getSampleRate": (c_double, _CHANNEL),
    "setFrequency": (c_int, (*_CHANNEL, c_double, c_void_p)),
    "getFrequency": (c_double, _CHANNEL),
    "hasGainMode": (c_bool, _CHANNEL),
    "setGainMode": (c_int, (*_CHANNEL, c_bool)),
    "setGain": (c_int, (*_CHANNEL, c_double)),
    "hasFrequencyCorrection": (c_bool, _CHANNEL),
    "setFrequencyCorrection": (c_int, (*_CHANNEL, c_double)),
    "setupStream": (c_void_p, (c_void_p, c_int, c_char_p, POINTER(c_size_t), c_size_t, c_void_p)),
    "activateStream": (c_int, (c_void_p, c_void_p, c_int, c_longlong, c_size_t)),
    "deactivateStream": (c_int, (c_void_p, c_void_p, c_int, c_longlong)),
    "closeStream": (c_int, (c_void_p, c_void_p)),
    "readStream": (
        c_int,
        (c_void_p, c_void_p, POINTER(c_void_p), c_size_t, POINTER(c_int), POINTER(c_longlong), c_long),
    ),
}


class _Library:
    def __init__(self) -> None:
        for name in ("libSoapySDR.so.0.8", ctypes.util.find_library("SoapySDR") or "SoapySDR"):
            try:
                self._library = ctypes.CDLL(name)
                break
            except OSError:
                continue
        else:
            raise InputError(
                "The SoapySDR library was not found. Install it with your radio's module; on Debian or Ubuntu: "
                "sudo apt install libsoapysdr0.8 soapysdr-module-all"
            )
        self._library.SoapySDR_getABIVersion.restype = c_char_p
        version = self._library.SoapySDR_getABIVersion().decode()
        if not version.startswith("0.8"):
            raise InputError(f"SoapySDR {version} is installed, but its interface differs. Install version 0.8.")

    def __getattr__(self, name: str) -> Any:
        function = getattr(self._library, f"SoapySDRDevice_{name}")
        function.restype, function.argtypes = _SIGNATURES[name]
        return function

    @property
    def problem(self) -> str:
        return (self.lastError() or b"no reason given").decode(errors="replace").rstrip(".")


def list_devices() -> Iterator[tuple[str, str]]:
    """(source, description) of each radio."""
    count = c_size_t()
    found = _Library().enumerateStrArgs(b"", byref(count))
    for entry in found[: count.value]:
        pairs = {entry.keys[k].decode(): entry.vals[k].decode(errors="replace") for k in range(entry.size)}
        arguments = ",".join(
            f"{key}={pairs[key]}" for key in ("driver", "serial", "device_id", "uri") if pairs.get(key)
        )
        yield f"soapy:{arguments}", pairs.get("label", pairs.get("driver", "radio"))


def capture(arguments: str, info: StreamInfo, options: SourceOptions) -> Iterator[Piece]:
    library = _Library()
    if not (device := library.makeStrArgs(arguments.encode())):
        raise RunError(f"{info.name} cannot be opened: {library.problem}. Run 'zmd-monitor devices' to list radios.")
    try:
        actual = _tune(library, (device, _RX, options.input_channel), info, options)
        if actual != info:
            yield actual
        stream = library.setupStream(device, _RX, b"CF32", byref(c_size_t(options.input_channel)), 1, None)
        if not stream or library.activateStream(device, stream, 0, 0, 0):
            raise RunError(f"{info.name} does not stream: {library.problem}. Check that no other program uses it.")
        try:
            yield from _stream(library, device, stream, actual, Selection(0, True, options.swap_iq))
        finally:
            library.deactivateStream(device, stream, 0, 0)
            library.closeStream(device, stream)
    finally:
        library.unmake(device)


def _tune(library: Any, channel: tuple, info: StreamInfo, options: SourceOptions) -> StreamInfo:
    """Set the radio up, and return what it really does."""
    corrects = library.hasFrequencyCorrection(*channel)
    clock = 1.0 if corrects else 1 + options.ppm * 1e-6
    steps: list[tuple[str, Any, tuple]] = [("sample rate", library.setSampleRate, (info.sample_rate_hz,))]
    if corrects:
        steps.append(("correction", library.setFrequencyCorrection, (options.ppm,)))
    tuned_hz = (info.center_hz + options.offset_hz) / clock
    steps.append(("frequency", library.setFrequency, (tuned_hz, None)))
    if library.hasGainMode(*channel):
        steps.append(("gain mode", library.setGainMode, (options.gain_db is None,)))
    if options.gain_db is not None:
        steps.append(("gain", library.setGain, (options.gain_db,)))
    for what, function, values in steps:
        if function(*channel, *values):
            raise InputError(f"{info.name} refuses that {what}: {library.problem}. Choose one that it supports.")
    rate, missed_hz = library.getSampleRate(*channel), (library.getFrequency(*channel) or tuned_hz) - tuned_hz
    center_hz = info.center_hz + (missed_hz if abs(missed_hz) > 1 else 0)
    return replace(info, sample_rate_hz=rate or info.sample_rate_hz, center_hz=center_hz)


def _stream(library: Any, device: int, stream: int, info: StreamInfo, selection: Selection) -> Iterator[Piece]:
    size, stale = max(256, round(_BLOCK_S * info.sample_rate_hz)), round(_SETTLE_S * info.sample_rate_hz)
    read, flags, stamp, last_samples = library.readStream, c_int(), c_longlong(), time.monotonic()
    while True:
        block, filled, status = np.empty((size, 2), np.float32), 0, 1
        while filled < size and status > 0:  # reads can be short
            target = c_void_p(block[filled:].ctypes.data)
            status = read(device, stream, byref(target), size - filled, byref(flags), byref(stamp), int(POLL_S * 1e6))
            filled += max(status, 0)
        skip = min(stale, filled)
        stale -= skip
        last_samples = time.monotonic() if filled else last_samples
        yield selection.apply(block[skip:filled])
        if status == _OVERFLOW:
            yield Loss(time.monotonic() - last_samples, _OVERFLOWED)  # the library does not say how much
            last_samples = time.monotonic()
        elif status < _TIMEOUT:
            raise RunError(f"{info.name} stopped streaming (error {status}). Check that it is plugged in.")


def open_soapy(arguments: str, options: SourceOptions) -> Source:
    rate = first_given(options.sample_rate_hz, DEFAULT_RATE_HZ) or 0.0
    info = StreamInfo(f"soapy:{arguments}", rate, first_given(options.center_hz, DEFAULT_CENTER_HZ) or 0.0, True)
    return LiveSource(info, lambda: ChildLink(info.name, capture, arguments, info, options), options.give_up_s)
