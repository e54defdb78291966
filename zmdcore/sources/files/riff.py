"""What libsndfile does not tell about a WAV file: where its samples really end, and an SDR program's tuning."""

from __future__ import annotations

import io
import struct
from dataclasses import dataclass
from pathlib import Path

_MOST_CHUNKS = 1000


@dataclass
class RiffLayout:
    data_offset: int = 0
    data_bytes: int = 0  # as the header says
    present_bytes: int = 0  # from the start of the samples to the end of the file
    understated: bool = False  # more samples follow than the header says
    center_hz: float | None = None
    big_endian: bool = False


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


def _is_trailer(raw: bytes, header: struct.Struct, left: int) -> bool:
    """Whether what follows the samples is a chunk, a tag or padding, and so not more samples."""
    if len(raw) < 8 or raw[:3] in (b"ID3", b"TAG"):
        return True
    name, size = header.unpack(raw)
    return all(32 <= byte < 127 for byte in name) and size <= left


class FileTail(io.RawIOBase):
    """A file from `offset` on, as a file of its own."""

    def __init__(self, path: Path, offset: int) -> None:
        self._file, self._offset = path.open("rb"), offset
        self._file.seek(offset)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset + self._offset * (whence == io.SEEK_SET), whence) - self._offset

    def tell(self) -> int:
        return self._file.tell() - self._offset

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        return self._file.readinto(buffer)

    def close(self) -> None:
        self._file.close()
        super().close()
