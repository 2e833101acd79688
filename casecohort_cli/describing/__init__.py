"""The parts of `describe`: which columns, in which groups, and their statistics."""
