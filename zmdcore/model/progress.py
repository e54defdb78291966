"""How slow work tells how far it has come."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[float], None]  # gets the share done, and may raise to cancel


def quietly(_share: float) -> None:
    """The progress that nobody follows."""
