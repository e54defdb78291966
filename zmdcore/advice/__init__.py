"""Evidence over time, and the places that it recommends."""
