"""A module for each family of estimators. `model/fitting.py` says what each must have."""
