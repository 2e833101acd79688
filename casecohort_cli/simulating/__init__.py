"""Synthetic cohorts, and the true values behind them."""
