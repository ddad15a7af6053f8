"""Numbers, durations and dates as people write them."""
