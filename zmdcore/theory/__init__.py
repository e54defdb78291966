"""Predictions, the threshold solver and the graph optimiser, as pure functions."""
