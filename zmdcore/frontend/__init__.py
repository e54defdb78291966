"""Samples in, branch measurements out: framing, dead input and the simulated converter."""
