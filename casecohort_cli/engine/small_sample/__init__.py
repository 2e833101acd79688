"""The small-sample correction, as arrays. docs/small-sample.md gives the method."""
