"""The window: a model, and the views, panels and actions that use it."""
