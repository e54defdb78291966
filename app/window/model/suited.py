"""Choices that must suit the band, and go stale when another one is opened."""

from __future__ import annotations

from typing import Any

from PyQt6.QtCore import QLocale

from app.bundled import BAND_PLANS, band_plan
from app.window.model.preferences import Preferences
from zmdcore.model.band import Band
from zmdcore.model.config import Span
from zmdcore.model.units import format_width

_LEAST_NEED_CHANNELS = 0.05
_LEAST_COVER = 0.05  # of the span, under which a band plan says nothing about it
_AMERICAN = (QLocale.Country.UnitedStates, QLocale.Country.Canada, QLocale.Country.Mexico)


def _cover(plan: str, span: Span) -> float:
    return sum(max(0.0, min(it.high_hz, span[1]) - max(it.low_hz, span[0])) for it in band_plan(plan)) / (
        span[1] - span[0]
    )


def suited_need(preferences: Preferences, band: Band) -> tuple[dict[str, Any], str]:
    """The preferences to change, and what to tell the user."""
    need_hz = preferences.need_hz
    if not need_hz or _LEAST_NEED_CHANNELS * band.channel_hz <= need_hz <= band.span_hz:
        return {}, ""
    return {"need_hz": 0.0}, f"A width of {format_width(need_hz)} does not suit this band, so “I need” is empty again."


def suited_plan(preferences: Preferences, span: Span) -> tuple[dict[str, Any], str]:
    """Like `suited_need`. The user's own plan, and the choice of none, stay."""
    if preferences.band_plan not in BAND_PLANS or _cover(preferences.band_plan, span) >= _LEAST_COVER:
        return {}, ""
    foreign = ("-europe", "-eu") if QLocale.system().territory() in _AMERICAN else ("-us",)
    best = max((plan for plan in BAND_PLANS if not plan.endswith(foreign)), key=lambda plan: _cover(plan, span))
    if _cover(best, span) < _LEAST_COVER:
        return {}, ""
    return {"band_plan": best}, f"The band plan is now “{BAND_PLANS[best]}”. The Display panel has others."
