"""Headerless samples in a file, and NumPy's .npy."""

from __future__ import annotations

from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from zmdcore.model.errors import InputError, MissingDetailError, RunError, reason
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.sources.base import Recording, first_given, need_rate
from zmdcore.sources.files.names import parse_name
from zmdcore.sources.samples import COMMON_FORMATS, SampleFormat, Selection, find_format, parse_format


class RawRecording(Recording):
    """`samples` samples of one format, from byte `offset` of a file."""

    def __init__(
        self, path: Path, info: StreamInfo, sample_format: SampleFormat, selection: Selection, offset: int = 0
    ) -> None:
        if not info.samples:
            raise InputError(f"{info.name} holds no samples. Check that the recording was saved.")
        self.info, self._format, self._selection, self._offset = info, sample_format, selection, offset
        self._file = path.open("rb")

    def _samples(self, start: int, count: int) -> np.ndarray:
        data = np.empty(count * self._format.sample_bytes, np.uint8)
        try:
            self._file.seek(self._offset + start * self._format.sample_bytes)
            size = self._file.readinto(data.data)
        except OSError as error:
            raise RunError(f"Reading {self.info.name} failed: {reason(error)}. Check the disk.") from error
        return self._selection.apply(self._format.decode(data[:size]))

    def close(self) -> None:
        self._file.close()


def _open(path: Path, options: SourceOptions, sample_format: SampleFormat, offset: int, size: int) -> RawRecording:
    hints = parse_name(path.stem)
    selection = Selection.of(path.name, sample_format.columns, sample_format.is_complex, options)
    info = StreamInfo(
        path.name,
        need_rate(path.name, options.sample_rate_hz, hints.sample_rate_hz),
        first_given(options.center_hz, hints.center_hz) or 0.0,
        selection.is_complex,
        size // sample_format.sample_bytes,
    )
    recording = RawRecording(path, info, sample_format, selection, offset)
    recording.start_utc = hints.utc
    if size % sample_format.sample_bytes:
        recording.notes = [f"{path.name} ends in a partial sample, which is ignored."]
    return recording


def open_raw(path: Path, options: SourceOptions) -> Recording:
    named = options.format or parse_name(path.stem).format
    sample_format = parse_format(named) if named else find_format(path.suffix)
    if sample_format is None:
        raise MissingDetailError(
            f"The sample format of {path.name} is not known. Give it with --format: {', '.join(COMMON_FORMATS)}."
        )
    if options.iq and not sample_format.is_complex:
        sample_format = SampleFormat(sample_format.part, True)
    return _open(path, options, sample_format, 0, path.stat().st_size)


def open_npy(path: Path, options: SourceOptions) -> Recording:
    """A vector of real or complex samples, or a table with I and Q as its two columns."""
    try:
        with path.open("rb") as file:
            read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            shape, by_column, dtype = read_header(file)
            offset = file.tell()
    except (ValueError, SyntaxError, TypeError, TokenError) as error:
        raise InputError(f"The header of {path.name} is damaged. Save it again with numpy.save.") from error
    sizes = [size for size in shape if size != 1] or [1]
    paired = sizes[1:] == [2] and not by_column and dtype.kind != "c"
    if dtype.kind not in "cfiu" or not (len(sizes) == 1 or paired) or sizes[0] < 0:
        raise InputError(f"{path.name} holds {dtype} in shape {shape}. Save one vector of samples, or rows of I and Q.")
    part = np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}") if dtype.kind == "c" else dtype
    sample_format = SampleFormat(part, paired or dtype.kind == "c")
    promised, present = sizes[0] * sample_format.sample_bytes, path.stat().st_size - offset
    recording = _open(path, options, sample_format, offset, min(promised, present))
    if present < promised:
        recording.notes = [f"{path.name} was cut short. It plays as far as it goes."]
    return recording
