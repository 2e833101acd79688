"""Validation and timing of the designs beyond the case-cohort one."""
