"""Forecasts, simulations, and the same model on other rows."""
