"""AM, FM and single sideband, good enough to tell what a signal is."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import signal

AUDIO_RATE_HZ = 48_000
_TAPS_PER_STEP = 8  # of the first filter, for each sample that it drops
_DE_EMPHASIS_S = 60e-6  # between Europe's 50 and America's 75 µs
_LEVEL_MEMORY_S, _HEADROOM = 0.3, 0.25


class _Mode(NamedTuple):
    half_width_hz: float
    shift_hz: float  # from the frequency that is tuned to the middle of what is heard
    deviation_hz: float  # 0 unless it is FM
    audio_hz: float


_MODES = {
    "am": _Mode(5e3, 0, 0, 4.5e3),
    "nfm": _Mode(7e3, 0, 4e3, 3.5e3),
    "wfm": _Mode(100e3, 0, 75e3, 15e3),
    "usb": _Mode(1.35e3, 1.5e3, 0, 3e3),
    "lsb": _Mode(1.35e3, -1.5e3, 0, 3e3),
}


class _Filter:
    """An IIR filter that keeps its state from one block to the next."""

    def __init__(self, sections: np.ndarray, kind: type) -> None:
        self._sections = sections
        self._state: np.ndarray = np.zeros((len(sections), 2), kind)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        values, self._state = signal.sosfilt(self._sections, values, zi=self._state)
        return values


class Demodulator:
    """`offset_hz` is from the stream's centre. Give it every block in order."""

    def __init__(self, mode: str, offset_hz: float, sample_rate_hz: float) -> None:
        self._name, self._mode = mode, _MODES[mode]
        self._step = max(1, int(sample_rate_hz // max(AUDIO_RATE_HZ, 2.4 * self._mode.half_width_hz)))
        self._rate_hz = rate_hz = sample_rate_hz / self._step
        self._turns = (offset_hz + self._mode.shift_hz) / sample_rate_hz
        taps = (
            signal.firwin(_TAPS_PER_STEP * self._step, 0.9 / self._step)
            if self._step > 1
            else np.eye(_TAPS_PER_STEP)[0]
        )
        # The oscillator is part of the taps, so that only the samples that are kept have to be mixed.
        self._taps = (taps * np.exp(-2j * np.pi * self._turns * np.arange(len(taps)))).astype(np.complex64)
        self._held, self._count, self._last, self._audio_at = np.empty(0, np.complex64), 0, 0j, 0.0
        self._level = self._last_sound = 0.0

        def low_pass(hz: float, order: int) -> np.ndarray:
            return signal.butter(order, min(hz, 0.45 * rate_hz), fs=rate_hz, output="sos")

        audio = [
            low_pass(self._mode.audio_hz, 6),
            signal.butter(1, min(100, rate_hz / 4), "high", fs=rate_hz, output="sos"),
        ]
        audio += [low_pass(1 / (2 * np.pi * _DE_EMPHASIS_S), 1)] if mode == "wfm" else []
        self._channel, self._audio = (
            _Filter(low_pass(self._mode.half_width_hz, 10), complex),
            _Filter(np.vstack(audio), float),
        )

    def feed(self, samples: np.ndarray) -> tuple[np.ndarray, float]:
        """Sound at AUDIO_RATE_HZ, within ±1; and the channel's level in dBFS."""
        held = np.concatenate((self._held, np.nan_to_num(samples)))
        count = len(held) // self._step - _TAPS_PER_STEP + 1
        if count <= 0:
            self._held = held
            return np.empty(0, np.float32), -math.inf
        rows, self._held = (
            held[: (count + _TAPS_PER_STEP - 1) * self._step].reshape(-1, self._step),
            held[count * self._step :],
        )
        mixed = sum(rows[k : k + count] @ taps for k, taps in enumerate(self._taps.reshape(_TAPS_PER_STEP, -1)))
        numbers, self._count = self._count + np.arange(count), self._count + count
        channel = self._channel(mixed * np.exp(-2j * np.pi * (self._turns * self._step * numbers % 1)))
        power = float(np.mean(abs(channel) ** 2)) + 1e-30
        fading = math.exp(-count / self._rate_hz / _LEVEL_MEMORY_S)
        self._level = max(math.sqrt(power), fading * self._level)
        sound = self._audio(self._detect(channel, numbers))
        return self._resampled(np.clip(sound, -1, 1)), 10 * math.log10(power)

    def _detect(self, channel: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        if self._mode.deviation_hz:
            turned, self._last = np.angle(channel * np.append(self._last, channel[:-1]).conj()), channel[-1]
            return turned * self._rate_hz / (2 * np.pi * self._mode.deviation_hz) * 2 * _HEADROOM
        if self._name == "am":
            return (abs(channel) / self._level - 1) * 2 * _HEADROOM
        back = np.exp(2j * np.pi * (self._mode.shift_hz / self._rate_hz * numbers % 1))
        return (channel * back).real / self._level * _HEADROOM

    def _resampled(self, sound: np.ndarray) -> np.ndarray:
        stride = self._rate_hz / AUDIO_RATE_HZ
        places = np.arange(self._audio_at, len(sound), stride)
        resampled = np.interp(places, np.arange(len(sound) + 1), np.append(self._last_sound, sound))
        self._audio_at, self._last_sound = self._audio_at + stride * len(places) - len(sound), float(sound[-1])
        return resampled.astype(np.float32)
