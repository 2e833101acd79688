"""The arrays of a nested case-control design: who could be drawn, how likely, and with whom."""
