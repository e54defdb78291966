"""The header that GNU Radio's ZMQ sinks put before the samples when Pass Tags is on."""

from __future__ import annotations

import struct

MAGIC = b"\xf0\x5f\x01"  # and the header's version
_HEADER = struct.Struct("<3sQQ")  # the magic, the number of the first sample, and that of the tags
# A tag is an offset and three serialised values, each of which starts with a byte for its type.
_FIXED_BYTES = {0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8}
_SYMBOL, _PAIRS, _LISTS, _ARRAY = 2, (7, 9), (8, 12), 10
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def split_tags(message: bytes) -> tuple[int, bytes] | None:
    """The number of the first sample, and the samples; None if the header cannot be read."""
    try:
        magic, first, tags = _HEADER.unpack_from(message)
        at = _HEADER.size
        for _ in range(tags):
            at = _skip_values(message, at + 8, 3)
    except (struct.error, LookupError):
        return None
    return (first, message[at:]) if magic == MAGIC and at <= len(message) else None


def _skip_values(message: bytes, at: int, count: int) -> int:
    while count:
        kind, at, count = message[at], at + 1, count - 1
        if kind == _SYMBOL:
            at += 2 + struct.unpack_from(">H", message, at)[0]
        elif kind in _PAIRS:
            count += 2
        elif kind in _LISTS:
            count, at = count + struct.unpack_from(">I", message, at)[0], at + 4
        elif kind == _ARRAY:
            item, length, padding = struct.unpack_from(">BIB", message, at)
            at += 6 + padding + length * _ITEM_BYTES[item]
        else:
            at += _FIXED_BYTES[kind]
    return at
