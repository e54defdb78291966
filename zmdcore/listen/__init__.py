"""Demodulators: samples in, sound out."""
