"""What the full-rate samples say about the verdicts. Nothing here ever reaches the detector."""
