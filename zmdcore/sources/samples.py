"""Bytes to samples."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from zmdcore.model.errors import InputError
from zmdcore.model.stream import SourceOptions

# Universal Radio Hacker's names count the bits of I and Q together, so complex16s is 8-bit.
ALIASES = {
    "complex16u": "cu8",
    "complex16s": "cs8",
    "complex32u": "cu16",
    "complex32s": "cs16",
    "fc32": "cf32",
    "cfile": "cf32",
    "complex": "cf32",
    "sc8": "cs8",
    "sc16": "cs16",
    "fc64": "cf64",
    "c8": "cs8",
    "c16": "cs16",
}
COMMON_FORMATS = ("cu8", "cs8", "cs16", "cs32", "cf32", "cf64", "u8", "s16", "f32")
_FORMAT = re.compile(r"([cr]?)(?:([usi])(8|16|32)|(f)(32|64))(?:_?([lb])e)?")


@dataclass(frozen=True)
class SampleFormat:
    """`channels` interleaved streams, each of one real `part` or of two, I then Q."""

    part: np.dtype
    is_complex: bool
    channels: int = 1
    bits: int | None = None  # that are used, if not all of a part's

    @property
    def sample_bytes(self) -> int:
        return self.part.itemsize * self.columns

    @property
    def columns(self) -> int:
        return self.channels * (1 + self.is_complex)

    def decode(self, data: bytes | np.ndarray) -> np.ndarray:
        """Whole samples as float32 with full scale at 1, shape (samples, columns)."""
        values = np.frombuffer(data, self.part, len(data) // self.sample_bytes * self.columns)
        if self.part.kind == "f":
            with np.errstate(over="ignore", invalid="ignore"):
                return values.astype(np.float32, copy=False).reshape(-1, self.columns)
        half = 2.0 ** ((self.bits or 8 * self.part.itemsize) - 1)
        if self.part.kind == "u":
            # Subtracting first keeps the low bits of 32-bit samples. An RTL-SDR's zero is 127.5.
            centred = np.subtract(values, half - 0.5, dtype=np.float32 if half < 2**23 else np.float64)
            return np.multiply(centred, 1 / half, dtype=np.float32).reshape(-1, self.columns)
        return np.multiply(values, np.float32(1 / half), dtype=np.float32).reshape(-1, self.columns)


def find_format(name: str) -> SampleFormat | None:
    """The format with a name like cu8, cs16, cf32 or SigMF's ri16_be."""
    name = name.lower().lstrip(".")
    if not (match := _FORMAT.fullmatch(ALIASES.get(name, name))):
        return None
    domain, whole, whole_bits, real, real_bits, order = match.groups()
    kind = real or whole.replace("s", "i")
    return SampleFormat(
        np.dtype(f"{'>' if order == 'b' else '<'}{kind}{int(whole_bits or real_bits) // 8}"), domain == "c"
    )


def parse_format(name: str) -> SampleFormat:
    if not (found := find_format(name)):
        raise InputError(f"'{name}' is not a sample format. Use one of {', '.join(COMMON_FORMATS)}.")
    return found


@dataclass(frozen=True)
class Selection:
    """Which columns of a recording make the signal."""

    first: int
    is_complex: bool
    swap: bool = False

    @classmethod
    def of(cls, name: str, columns: int, paired: bool, options: SourceOptions) -> Selection:
        """`paired` says whether the columns are I and Q, unless the user says otherwise."""
        paired = paired if options.iq is None else options.iq
        if paired and columns < 2:
            raise InputError(f"{name} has one channel, so it cannot be IQ. Drop --iq, or name a complex --format.")
        inputs = columns // (1 + paired)
        if options.input_channel >= inputs:
            raise InputError(f"{name} has no input channel {options.input_channel}. Choose from 0 to {inputs - 1}.")
        return cls(options.input_channel * (1 + paired), paired, options.swap_iq and paired)

    def apply(self, table: np.ndarray) -> np.ndarray:
        if not self.is_complex:
            return np.ascontiguousarray(table[:, self.first])
        pair = table[:, self.first : self.first + 2]
        return np.ascontiguousarray(pair[:, ::-1] if self.swap else pair).view(np.complex64)[:, 0]


class StreamDecoder:
    """Decodes bytes that arrive in pieces of any size."""

    def __init__(self, sample_format: SampleFormat, selection: Selection) -> None:
        self._format, self._selection = sample_format, selection
        self._rest = b""

    def feed(self, data: bytes) -> np.ndarray:
        data = self._rest + data
        self._rest = data[len(data) - len(data) % self._format.sample_bytes :]
        return self._selection.apply(self._format.decode(data))
