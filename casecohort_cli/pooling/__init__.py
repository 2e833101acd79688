"""One effect in several groups: the levels of a subgroup analysis, or stored results."""
