"""Guessing a `Layout`. It may look at figures, but reads none into a result."""
