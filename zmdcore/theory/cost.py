"""What a receiver would cost in hardware."""

from __future__ import annotations

from typing import NamedTuple

from zmdcore.model.settings import Settings
from zmdcore.model.units import format_rate, format_share


class Cost(NamedTuple):
    integrators: int  # real ones: for I and Q, and twice that where windows overlap
    nyquist_share: float  # of the samples that one converter for the whole span would deliver
    samples_per_s: float | None  # real ones, from all the integrators together; None if the span is not known

    @classmethod
    def of(cls, settings: Settings, channel_hz: float | None = None) -> Cost:
        integrators = 2 * settings.branches * settings.windows_per_look
        share = integrators / (2 * settings.channels * settings.bins)
        return cls(integrators, share, channel_hz and integrators * channel_hz / settings.bins)

    def __str__(self) -> str:
        rate = f", {format_rate(self.samples_per_s)}" if self.samples_per_s else ""
        return f"{self.integrators:,} real integrators{rate}, {format_share(self.nyquist_share)} of the Nyquist rate"
