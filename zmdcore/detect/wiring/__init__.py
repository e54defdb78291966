"""Wiring is the choice of each frame's graph and thresholds."""
