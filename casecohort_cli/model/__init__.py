"""The one path from a spec and its columns to a fitted model."""
