"""Plans today's orders from an old plan, so that little changes."""
