"""The one loop from a source to records, with its commands and threads."""
