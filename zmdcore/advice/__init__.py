"""Advice: pure functions from a merged view to ranked places with their reasons; and alerts on watched ranges."""
