"""The second part of a search: the best rule becomes a sum of terms, which are bred, weighted and trimmed."""
