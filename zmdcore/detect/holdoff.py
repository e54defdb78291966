"""A transmitter's extra caution: vacant for several frames in a row, and with vacant neighbours."""

import numpy as np


class HoldOff:
    def __init__(self, channels: int, frames: int = 1, guard_channels: int = 0) -> None:
        self._frames, self._guard = frames, guard_channels
        self._runs = np.zeros(channels, np.int64)

    def apply(self, vacant: np.ndarray) -> np.ndarray:
        if self._guard:
            # Nothing is known beyond the span, so its outer channels lack their guard.
            width = 2 * self._guard + 1
            clear = np.pad(vacant, (self._guard + 1, self._guard)).cumsum()
            vacant = clear[width:] - clear[:-width] == width
        if self._frames == 1:
            return vacant
        self._runs = (self._runs + 1) * vacant
        return self._runs >= self._frames
