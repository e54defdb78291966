"""Other programs' scans: one small reader for each layout."""
