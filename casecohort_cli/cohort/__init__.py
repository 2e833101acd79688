"""A table and a spec to arrays: expressions, coding of terms, times, checks of the design."""
