"""What libsndfile does not tell about a WAV file: where its samples really end, and an SDR program's tuning."""

from __future__ import annotations

import bisect
import io
import itertools
import struct
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

_MOST_CHUNKS = 1000  # beside those of the samples
_SUBTYPES = {
    (1, 8): "PCM_U8",
    (1, 16): "PCM_16",
    (1, 24): "PCM_24",
    (1, 32): "PCM_32",
    (3, 32): "FLOAT",
    (3, 64): "DOUBLE",
}


@dataclass
class RiffLayout:
    data_offset: int = 0
    data_bytes: int = 0  # as the header says
    present_bytes: int = 0  # from the start of the samples to the end of the file
    understated: bool = False  # more samples follow than the header says
    center_hz: float | None = None
    big_endian: bool = False
    channels: int = 0
    sample_rate_hz: int | None = None
    subtype: str | None = None  # as libsndfile names it, if the samples are plain
    parts: list[tuple[int, int]] = field(default_factory=list)  # the offset and size of each, if there are several

    @property
    def sample_bytes(self) -> int:
        return self.present_bytes if self.understated else min(self.data_bytes, self.present_bytes)


def read_layout(path: Path) -> RiffLayout | None:
    """None if the file is no WAV, or has no data chunk."""
    file_bytes = path.stat().st_size
    with path.open("rb") as file:
        magic = file.read(12)[:4]
        if magic not in (b"RIFF", b"RIFX", b"RF64"):
            return None
        layout, long_size = RiffLayout(big_endian=magic == b"RIFX"), None
        header = struct.Struct(">4sI" if layout.big_endian else "<4sI")
        for _ in range(_MOST_CHUNKS):
            if len(raw := file.read(8)) < 8:
                break
            name, size = header.unpack(raw)
            start, body = file.tell(), file.read(min(size, 40))
            if name == b"ds64" and len(body) >= 16:
                long_size = int.from_bytes(body[8:16], "little")
            elif name == b"fmt " and len(body) >= 16:
                code, layout.channels, layout.sample_rate_hz, _, _, bits = struct.unpack(
                    f"{header.format[0]}HHIIHH", body[:16]
                )
                layout.subtype = _SUBTYPES.get((code, bits))
            elif name == b"kiwi":
                layout.parts = _data_chunks(file, start + size + size % 2, header, file_bytes)
                return replace(layout, data_offset=layout.parts[0][0]) if layout.parts else None
            elif name == b"auxi" and len(body) >= 36 and 1900 < int.from_bytes(body[:2], "little") < 3000:
                # Two 16-byte times, then the centre. SDR Console puts XML in a chunk of this name instead.
                layout.center_hz = float(int.from_bytes(body[32:36], "little")) or None
            elif name == b"data" and not layout.data_offset:
                size = long_size if long_size is not None and size == 0xFFFFFFFF else size
                layout.data_offset, layout.data_bytes, layout.present_bytes = start, size, file_bytes - start
                if size >= layout.present_bytes:
                    break
                file.seek(start + size + size % 2)
                layout.understated = not _is_trailer(file.read(8), header, layout.present_bytes - size)
                if layout.understated:
                    break
            file.seek(start + size + size % 2)
    return layout if layout.data_offset else None


def _data_chunks(file: IO[bytes], at: int, header: struct.Struct, file_bytes: int) -> list[tuple[int, int]]:
    """kiwirecorder puts a time stamp between each short stretch of samples and the next."""
    parts = []
    while file.seek(at) and len(raw := file.read(8)) == 8 and raw[:4] in (b"data", b"kiwi"):
        name, size = header.unpack(raw)
        if name == b"data" and size:
            parts.append((at + 8, min(size, file_bytes - at - 8)))
        at += 8 + size + size % 2
    return parts


def _is_trailer(raw: bytes, header: struct.Struct, left: int) -> bool:
    """Whether what follows the samples is a chunk, a tag or padding, and so not more samples."""
    if len(raw) < 8 or raw[:3] in (b"ID3", b"TAG"):
        return True
    name, size = header.unpack(raw)
    return all(32 <= byte < 127 for byte in name) and size <= left


class FileParts(io.RawIOBase):
    """Stretches of a file, each an offset and a size, as one file of their own."""

    def __init__(self, path: Path, parts: list[tuple[int, int]]) -> None:
        self._file, self._parts, self._at = path.open("rb"), parts, 0
        self._starts = [0, *itertools.accumulate(size for _, size in parts)]

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: self._starts[-1]}[whence]
        return self._at

    def tell(self) -> int:
        return self._at

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        view, began = memoryview(buffer), self._at
        while view and self._at < self._starts[-1]:
            part = bisect.bisect_right(self._starts, self._at) - 1
            self._file.seek(self._parts[part][0] + self._at - self._starts[part])
            if not (count := self._file.readinto(view[: self._starts[part + 1] - self._at])):
                break
            view, self._at = view[count:], self._at + count
        return self._at - began

    def close(self) -> None:
        self._file.close()
        super().close()
