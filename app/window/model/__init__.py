"""The window's model. It is the only part of the window that talks to the engine."""
