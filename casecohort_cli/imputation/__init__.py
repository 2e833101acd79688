"""Stacked imputations: each is opened and analysed as a cohort, and the results are pooled."""
