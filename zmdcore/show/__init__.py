"""Frequencies for equipment that is on the air together."""
