"""Single values on very long rings, from geometric sums."""
