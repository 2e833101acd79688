"""Simulation studies of the estimates, their intervals, the diagnostics and `plan`."""
