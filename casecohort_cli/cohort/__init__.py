"""The eligible people: their follow-up and how it ended."""
