"""Checks on a fitted system: its likelihood, roots and residuals."""
