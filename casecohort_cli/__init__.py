"""Hazard ratios and risks from case-cohort studies."""

__version__ = "0.1.0"
