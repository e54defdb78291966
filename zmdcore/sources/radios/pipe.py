"""Raw samples on standard input, or from a named pipe."""

from __future__ import annotations

import os
import select
import sys
from pathlib import Path

import numpy as np

from zmdcore.model.errors import InputError, MissingDetailError
from zmdcore.model.stream import SourceOptions, StreamInfo
from zmdcore.sources.base import Piece, Source, need_rate
from zmdcore.sources.radios.live import POLL_S, Link, LiveSource
from zmdcore.sources.samples import COMMON_FORMATS, Selection, StreamDecoder, parse_format


class PipeLink(Link):
    def __init__(self, path: Path | None, decoder: StreamDecoder) -> None:
        self._decoder = decoder
        flags = os.O_RDONLY | (0 if sys.platform == "win32" else os.O_NONBLOCK)
        self._descriptor = os.open(path, flags) if path else os.dup(sys.stdin.fileno())
        if sys.platform == "win32":
            import msvcrt

            msvcrt.setmode(self._descriptor, os.O_BINARY)

    def receive(self) -> Piece | None:
        # Windows cannot wait on a pipe; there the read blocks, in a thread that does not outlive the program.
        if sys.platform != "win32" and not select.select([self._descriptor], [], [], POLL_S)[0]:
            return np.empty(0, np.complex64)
        data = os.read(self._descriptor, 1 << 20)
        return self._decoder.feed(data) if data else None

    def close(self) -> None:
        os.close(self._descriptor)


def open_pipe(path: Path | None, options: SourceOptions) -> Source:
    name = path.name if path else "standard input"
    if path is None and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Nothing is piped in. Try: rtl_sdr -s 2.4M - | zmd-monitor scan - --format cu8 --rate 2.4M")
    rate = need_rate(name, options.sample_rate_hz)
    if options.format is None:
        raise MissingDetailError(
            f"The sample format of {name} is not known. Give it with --format: {', '.join(COMMON_FORMATS)}. "
            "rtl_sdr writes cu8."
        )
    sample_format = parse_format(options.format)
    selection = Selection.of(name, sample_format.columns, sample_format.is_complex, options)
    info = StreamInfo(name, rate, options.center_hz or 0.0, selection.is_complex)
    decoder = StreamDecoder(sample_format, selection)
    return LiveSource(info, lambda: PipeLink(path, decoder), options.give_up_s, lossless=True)
