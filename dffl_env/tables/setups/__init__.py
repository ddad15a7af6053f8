"""Setup times, as rows of pairs or as matrices."""
