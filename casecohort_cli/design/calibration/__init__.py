"""Calibration: raking the weights to what is known of the whole cohort."""
