"""The window: a session model, a worker thread, views and panels."""
