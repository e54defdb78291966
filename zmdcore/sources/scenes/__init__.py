"""Simulated bands, which know their own truth."""
