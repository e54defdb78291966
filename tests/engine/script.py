"""A source that gives the pieces that a test has written out."""

from tests import air
from zmdcore.engine.snapshot import State
from zmdcore.model.records import Frame
from zmdcore.model.stream import StreamInfo
from zmdcore.sources.base import Source

INFO = StreamInfo("script", air.RATE, 100e6, True)


class Script(Source):
    def __init__(self, *pieces):
        self.info, self._pieces = INFO, list(pieces)

    def read(self, count):
        return self._pieces.pop(0) if self._pieces else None


def frames_until_end(engine):
    frames = []
    for records in engine.run():
        frames += [record for record in records if isinstance(record, Frame)]
        if engine.snapshot.state is State.ENDED:
            return frames


def stepped(run, most_samples=None):
    run.step(most_samples)
    return run.take()
