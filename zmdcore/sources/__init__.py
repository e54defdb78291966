"""Scenes, recordings and radios behind one small protocol."""
