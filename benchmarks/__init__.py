"""Measurements of casecohort. Run `benchmarks.validation` and `benchmarks.speed` as modules."""
