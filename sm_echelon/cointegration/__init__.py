"""Reduced-rank regression, rank tests, and restrictions on cointegrating vectors."""
