"""Scenes, band plans and the icon, as data."""
