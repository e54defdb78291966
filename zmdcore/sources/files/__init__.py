"""Recordings: samples in a file or an array."""
